#import "style.typ": *
#import "finding.typ": *
#let report = json(bytes(sys.inputs.content))
#let state = if report.signed { "Signed" } else { strong(report.review) }
#show: paper.with("Home sleep apnea test", [#isolated(shortened(report.patient, 60)) · #state], report.footer)

#let small(body) = text(size: 7.5pt, fill: muted, body)
#let in-line(rows) = rows.map(((name, value)) => text(fill: muted, name + " ") + value).join(h(1.3em))
#let titled(title, body) = { text(size: 10pt, weight: "bold", fill: accent, title); block(above: 5pt, width: 100%, body) }

#let classes = (
  ("Normal", "under 5", rgb("#d5ebf2"), ink), ("Mild", "from 5", rgb("#fbf0b8"), ink),
  ("Moderate", "from 15", rgb("#f7c38b"), ink), ("Severe", "from 30", rgb("#9c2a1c"), white),
)
#let class-scale(at, range) = block(width: 100%, inset: (top: 9pt, bottom: 7pt), {
  grid(columns: (1fr,) * 4, column-gutter: 1.5pt, ..classes.map(((name, start, shade, pen)) => block(
    width: 100%, fill: shade, radius: 2pt, inset: (y: 4pt),
    align(center, text(size: 8pt, fill: pen)[*#name* #start]),
  )))
  place(top + left, dx: at * 1% - 5pt, dy: -8pt, polygon(fill: ink, (0pt, 0pt), (10pt, 0pt), (5pt, 7pt)))
  if range != none {
    let (start, size) = range
    place(bottom + left, dx: start * 1%, dy: 6pt, rect(width: size * 1%, height: 4pt, stroke: (top: none, rest: 1.2pt + ink)))
  }
})

#let index = {
  let lead = report.lead
  if lead != none {
    grid(
      columns: (auto, 1fr), column-gutter: 22pt, align: horizon,
      [
        #text(size: 12pt, lead.name) #text(size: 30pt, weight: "bold", lead.value) #text(size: 12pt)[an hour]
        #if lead.range != "" { text(size: 11pt, fill: muted)[(range #lead.range)] }
      ],
      if lead.at != none { class-scale(lead.at, lead.span) },
    )
    block(above: 7pt, small(lead.meaning))
  }
  if report.conclusion != "" {
    text(fill: muted)[*#report.scoring:* #report.automatic. #report.reason #report.trust]
  }
}

#let figure-table(group) = table(
  columns: (1fr,) + (auto,) * (group.rows.first().len() - 1), inset: (left: 0pt, right: 0pt, y: 2.5pt),
  column-gutter: 0pt, align: (x, _) => if x == 0 { left } else { right },
  stroke: (_, y) => (bottom: if y == 0 { 0.7pt + accent } else { 0.4pt + line-colour }),
  text(size: 10pt, weight: "bold", fill: accent, group.title),
  ..group.headings.map(name => pad(left: 8pt, text(size: 7.5pt, fill: muted, name))),
  ..group.rows.map(row => (row.first(), ..row.slice(1).map(cell => pad(left: 8pt, cell)))).flatten(),
)

#let nights = table(
  columns: (1fr, 1.1fr, 1.3fr, 1.1fr, 1.6fr), inset: (left: 0pt, right: 8pt, y: 2.5pt),
  stroke: (_, _) => (bottom: 0.4pt + line-colour),
  ..("Night", "Result", "Index", "Recording", "Part").map(name => text(fill: muted, name)),
  ..report.nights.flatten(),
)

#let asked = {
  let referral = report.referral
  if referral.len() > 0 {
    if referral.question != "" { typed(referral.question) }
    par[
      #text(fill: muted)[Referred by #referral.from, #referral.practice, on #referral.sent.]
      #if referral.flags.len() > 0 { strong[Risk: #referral.flags.join("; ").] }
    ]
  }
  if report.symptoms != "" { typed(report.symptoms) }
  if report.measures.len() > 0 { par(in-line(report.measures)) }
}

#let drawn(svg, alt) = image(bytes(svg), format: "svg", width: 178mm, alt: alt)

// No part is broken across the pages.
#let parts = (
  {
    letterhead(report.letterhead)
    for sentence in report.notices { notice(strong(sentence)) }
    who(report)
    finding(report)
  },
  index,
  if report.interpretation != "" { titled("Interpretation", typed(report.interpretation)) },
  if report.plan.len() > 0 { titled("Plan", plan(report.plan)) },
  if report.signed { strong(report.review) } else if report.plan.len() == 0 {
    notice[*#(report.review).* No clinician has signed this scoring.]
  },
  ..report.notes.map(((author, words)) => titled("Note by " + author, typed(words))),
  if report.referral.len() > 0 or report.symptoms != "" or report.measures.len() > 0 {
    titled(if report.referral.len() > 0 { "The question and the symptoms" } else { "Symptoms" }, asked)
  },
  grid(
    columns: (1fr, 1fr), column-gutter: 18pt,
    ..report.columns.map(groups => stack(spacing: 8pt, ..groups.map(figure-table))),
  ),
  if report.warnings.len() > 0 { notice(list(..report.warnings)) },
  if report.nights.len() > 0 { titled("The nights", nights) },
  ..report.pictures.map(((caption, svg)) => titled(
    if caption == "" { "The whole night" } else { caption },
    drawn(svg, "The night's SpO2, pulse, position and events"),
  )),
  if report.excerpt != none {
    let (caption, svg) = report.excerpt
    titled("Typical traces", { small(caption); block(above: 5pt, drawn(svg, caption)) })
  },
  titled("Device and scoring", facts(report.recording)),
  small(in-line(report.further)),
).filter(part => part != none)

// Two pages: long texts make everything smaller, and nothing is left out.
#layout(space => {
  let gap = 11pt
  let paged(zoom) = {
    let (pages, used) = (((),), 0pt)
    for part in parts {
      let height = (measure(block(width: space.width / zoom, part)).height + gap) * zoom
      if used + height > space.height + gap * zoom and used > 0pt { pages.push(()); used = 0pt }
      pages.last().push(part)
      used += height
      if used > space.height + gap * zoom { return none }
    }
    if pages.len() <= 2 { pages }
  }
  let zoom = 1
  let pages = paged(zoom)
  while pages == none { zoom *= 0.94; pages = paged(zoom) }
  for one in pages {
    let whole = stack(spacing: gap, ..one.map(part => block(width: space.width / zoom, part)))
    block(breakable: false, height: space.height, spacing: 0pt, place(top + left, scale(zoom * 100%, origin: top + left, reflow: true, whole)))
  }
})
