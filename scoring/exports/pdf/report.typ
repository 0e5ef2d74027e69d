#import "style.typ": *
#import "finding.typ": *
#let report = json(bytes(sys.inputs.content))
#let state = if report.signed { "Signed" } else { strong(report.review) }
#show: paper.with("Home sleep apnea test", [#isolated(shortened(report.patient, 60)) · #state], report.footer)

#letterhead(report.letterhead)
#for sentence in report.notices { notice(strong(sentence)) }
#who(report)
#finding(report)

#if report.interpretation != "" [
  = Interpretation
  #typed(report.interpretation)
]
#if report.plan.len() > 0 [
  = Plan
  #plan(report.plan)
]
#if report.signed { par(strong(report.review)) } else if report.plan.len() == 0 {
  notice[*#(report.review).* No clinician has signed this scoring.]
}
#for (author, words) in report.notes [
  = Note by #author
  #typed(words)
]

#if report.referral.len() > 0 [
  = The question asked
  #if report.referral.question != "" { typed(report.referral.question) }
  #text(fill: muted)[Referred by #report.referral.from, #report.referral.practice, on #report.referral.sent.]
  #if report.referral.flags.len() > 0 { strong[Risk: #report.referral.flags.join("; ").] }
]
#if report.symptoms != "" or report.measures.len() > 0 [
  = Symptoms
  #if report.symptoms != "" { typed(report.symptoms) }
  #report.measures.map(((name, value)) => text(fill: muted, name + " ") + value).join(h(1.5em))
]

= Figures
#if report.nights.len() > 0 {
  table(
    columns: (1fr, 1.1fr, 1.3fr, 1.1fr, 1.6fr), inset: (left: 0pt, right: 8pt, y: 2.8pt),
    stroke: (_, _) => (bottom: 0.4pt + line-colour),
    table.header(..("Night", "Result", "Index", "Recording", "Part").map(name => text(fill: muted, name))),
    ..report.nights.flatten(),
  )
}
#block(breakable: false, grid(columns: (1fr, 1.22fr, 1.18fr), column-gutter: 14pt, ..report.columns.map(figures)))
#report.recording.map(((name, value)) => text(fill: muted, name + " ") + value).join(h(1.2em))
#if report.warnings.len() > 0 { notice(list(..report.warnings)) }
#for (caption, svg) in report.pictures {
  block(breakable: false, {
    if caption != "" { strong(caption) }
    picture(svg, "The night's SpO2 and events")
  })
}

#block(breakable: false, text(size: 8pt)[
  = Terms
  #facts(report.terms)

  The classes start at 5 (mild), 15 (moderate) and 30 (severe) events an hour, and are for adults.
  The range is what a careful scorer could find. It allows for uncertain events, for the sensors,
  and for how far scorers differ.
])
#text(size: 8pt)[
  = Where the figures come from
  #facts(report.provenance)
]
