#import "style.typ": *
#let report = json(bytes(sys.inputs.content))
#show: paper.with("Archived report", isolated(shortened(report.title, 70)), report.footer)

#notice(strong(report.notice))
#for (title, rows) in report.sections [
  = #title
  #facts(rows.map(((name, words)) => (name, typed(words))))
]
#for (caption, svg) in report.pictures {
  block(breakable: false, {
    if caption != "" { strong(caption) }
    picture(svg, "The night's SpO2 and events")
  })
}
