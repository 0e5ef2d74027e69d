// Every sentence comes translated, in the content.
#import "style.typ": *
#let report = json(bytes(sys.inputs.content))
#show: paper.with(
  report.title, "", report.footer,
  size: 12pt, lang: report.language, dir: if report.direction == "rtl" { rtl } else { ltr },
)
#set par(leading: 0.6em)

#letterhead(report.letterhead)
#for sentence in report.notices { notice(strong(sentence)) }
#strong(isolated(report.patient)) #h(1fr) #text(fill: muted, report.when)

#panel({
  par(text(size: 19pt, strong(report.heading)))
  for sentence in report.explained { par(sentence) }
})

#if report.message != "" [
  = #report.message_title
  #typed(report.message)
]
#text(size: 10pt, fill: muted)[#isolated(report.signer) · #report.signed_on]

#if report.figure != none or report.counted != "" or report.about_figure.len() > 0 [
  = #report.count_title
  #if report.counted != "" { par(strong(report.counted)) }
  #if report.figure != none { par[#text(size: 22pt, strong(report.figure.value)) #report.figure.unit] }
  #for sentence in report.about_figure { par(sentence) }
]

= #report.next_title
#for sentence in report.next { par(sentence) }

#if report.meanwhile.len() > 0 [
  = #report.meanwhile_title
  #list(..report.meanwhile)
]

#if report.driving != "" [
  = #report.driving_title
  #notice(typed(report.driving))
]

#block(breakable: false)[
  = #report.call_title
  #report.call

  #let contact = report.contact
  #strong(isolated(contact.name))
  #for line in (contact.department, contact.phone, contact.hours, contact.email).filter(line => line != "") [
    \ #isolated(line)
  ]
]
