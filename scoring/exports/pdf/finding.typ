// What the clinical report and the letter share.
#import "style.typ": *

#let who(content) = [
  #text(size: 1.25em, strong(content.patient)) \
  #text(fill: muted, content.identity.map(((name, value)) => name + ": " + isolated(value)).join("  ·  "))
]

#let finding(content) = panel(if content.conclusion != "" [
  #text(size: 16pt, strong(content.conclusion))

  #content.about_conclusion

  #text(fill: muted)[#content.at("scoring", default: "Scoring"): #(content.automatic, content.figures).filter(part => part != "").join(". "). #content.reason #content.trust]
] else [
  #grid(
    columns: (1fr, auto), column-gutter: 1em, align: bottom,
    text(size: 16pt, strong(content.automatic)), text(size: 11pt, content.figures),
  )

  #content.reason #content.trust
])

#let plan(rows) = facts(rows.map(((name, words)) => (name, typed(words))))
