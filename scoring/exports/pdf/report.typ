#import "style.typ": *
#let report = json(bytes(sys.inputs.content))
#let state = if report.signed { "Signed" } else { strong(report.review) }
#show: paper.with("Home sleep apnea test", [#report.patient.clusters().slice(0, calc.min(60, report.patient.clusters().len())).join() · #state], report.footer)

#for sentence in report.notices { notice(strong(sentence)) }
#grid(columns: (1fr, 1fr), column-gutter: 14pt, facts(report.facts), facts(report.recording))

#block(width: 100%, fill: rgb("#eef5f7"), inset: 8pt, radius: 4pt)[
  #text(size: 16pt, strong(report.title)) #h(1fr) #text(size: 13pt, report.lead)

  #report.plain #strong[#report.trust.]
  #if report.warnings.len() > 0 { list(..report.warnings) }
  #if report.more_warnings.len() > 0 { strong[More warnings follow on the next page.] }
]

#grid(columns: (1fr, 1.22fr, 1.18fr), column-gutter: 14pt, ..report.columns.map(figures))
#picture(report.picture, "The night's SpO2 and events")

= Interpretation
#if report.signed {
  report.interpretation
  parbreak()
  strong(report.review)
} else {
  notice[*Not reviewed.* No clinician has signed this scoring.]
}

#pagebreak()
#if report.more_warnings.len() > 0 [
  = More warnings
  #list(..report.more_warnings)
]
#if report.symptoms != "" [
  = Symptoms
  #report.symptoms
]
= Terms
#facts(report.terms)

The classes start at 5 (mild), 15 (moderate) and 30 (severe) events an hour, and are for adults.
= Where the figures come from
#facts(report.provenance)
