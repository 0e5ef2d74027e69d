#let ink = rgb("#1c2b33")
#let muted = rgb("#52626b")
#let line-colour = rgb("#d3dce0")

#let paper(title, state, footer, body) = {
  set document(title: title)
  set text(font: ("FiraGO", "Noto Sans CJK SC"), size: 9pt, fill: ink, lang: "en")
  set par(leading: 0.5em, spacing: 0.8em)
  set page(
    paper: "a4",
    margin: (x: 16mm, top: 18mm, bottom: 18mm),
    header: text(fill: muted)[#title #h(1fr) #state],
    footer: context text(size: 7pt, fill: muted)[
      #footer #h(1fr) #counter(page).display("1 / 1", both: true)
    ],
  )
  show heading: set text(size: 10pt, fill: rgb("#0b6478"))
  show heading: set block(above: 1.1em, below: 0.6em)
  body
}

#let facts(rows) = grid(
  columns: (auto, 1fr), column-gutter: 8pt, row-gutter: 4.5pt,
  ..rows.map(((name, value)) => (text(fill: muted, name), value)).flatten(),
)

#let figures(rows) = table(
  columns: (1fr, auto), align: (left, right), inset: (x: 0pt, y: 2.8pt),
  stroke: (_, _) => (bottom: 0.4pt + line-colour), ..rows.flatten(),
)

#let notice(body) = block(width: 100%, fill: rgb("#fdf3d7"), inset: 6pt, radius: 3pt, body)
#let picture(svg, alt) = image(bytes(svg), format: "svg", width: 100%, alt: alt)
