#let ink = rgb("#1c2b33")
#let muted = rgb("#52626b")
#let line-colour = rgb("#d3dce0")
#let accent = rgb("#0b6478")

#let paper(title, state, footer, body, size: 9pt, lang: "en", dir: ltr) = {
  set document(title: title)
  set text(font: ("FiraGO", "Noto Sans CJK SC"), size: size, fill: ink, lang: lang, dir: dir)
  set par(leading: 0.5em, spacing: 0.8em)
  set page(
    paper: "a4",
    margin: (x: 16mm, top: 18mm, bottom: 18mm),
    header: text(size: 9pt, fill: muted)[#title #h(1fr) #state],
    footer: context text(size: 7pt, fill: muted)[
      #footer #h(1fr) #box(text(dir: ltr, counter(page).display("1 / 1", both: true)))
    ],
  )
  show heading: set text(size: size + 1pt, fill: accent)
  show heading: set block(above: 1.1em, below: 0.6em)
  body
}

#let facts(rows) = grid(
  columns: (auto, 1fr), column-gutter: 8pt, row-gutter: 4.5pt,
  ..rows.map(((name, value)) => (text(fill: muted, name), value)).flatten(),
)

#let figures(rows) = table(
  columns: (1fr, auto), align: (left, right), inset: (x: 0pt, y: 2.5pt),
  stroke: (_, _) => (bottom: 0.4pt + line-colour), ..rows.flatten(),
)

#let notice(body) = block(width: 100%, fill: rgb("#fdf3d7"), inset: 6pt, radius: 3pt, body)
#let picture(svg, alt) = image(bytes(svg), format: "svg", width: 100%, alt: alt)

// Each typed line runs in the direction of its first letter, whatever the document's language.
#let right-to-left = regex("^[^\p{L}]*[\p{Arabic}\p{Hebrew}]")
#let typed(words) = block(width: 100%, {
  // A word too long for a line may break anywhere.
  show regex("\S{45,}"): long => long.text.clusters().join(sym.zws)
  // Neighbours of one direction stay together, so that an empty line keeps its height.
  let runs = ()
  for line in words.split("\n") {
    let dir = if line.contains(right-to-left) { rtl } else { ltr }
    if runs.len() > 0 and (runs.last().first() == dir or not line.contains(regex("\p{L}"))) {
      runs.last().last() += "\n" + line
    } else { runs.push((dir, line)) }
  }
  for (dir, lines) in runs { block(width: 100%, { set text(dir: dir); lines }) }
})
// The same within a line, where it must not reorder its neighbours.
#let isolated(words) = "\u{2068}" + words + "\u{2069}"
#let shortened(words, most) = if words.clusters().len() > most { words.clusters().slice(0, most).join() + "…" } else { words }

// From `logos.with_logo`.
#let letterhead(clinic) = block(width: 100%, below: 10pt, inset: (bottom: 7pt), stroke: (bottom: 1.2pt + accent), grid(
  columns: (1.2fr, 1fr), column-gutter: 14pt, align: (start + top, end + top),
  {
    let name = {
      text(size: 14pt, weight: "bold", fill: accent, clinic.name)
      if clinic.department != "" { linebreak(); text(size: 10pt, clinic.department) }
    }
    if clinic.logo == none { name } else {
      let logo = image(bytes(clinic.logo.content), width: clinic.logo.points * 1pt, alt: clinic.name)
      grid(columns: (auto, 1fr), column-gutter: 9pt, align: horizon, logo, name)
    }
  },
  text(size: 8pt, fill: muted, (
    clinic.address.split("\n").join(", "), clinic.phone, clinic.email,
  ).filter(line => line not in ("", none)).map(isolated).join(linebreak())),
))

#let panel(body) = block(width: 100%, fill: rgb("#eef5f7"), inset: 8pt, radius: 4pt, body)
