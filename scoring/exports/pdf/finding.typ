// What the clinical report and the letter share.
#import "style.typ": *

#let who(content) = [
  #text(size: 1.25em, strong(content.patient)) \
  #text(fill: muted, content.identity.map(((name, value)) => name + ": " + isolated(value)).join("  ·  "))
]

#let finding(content) = panel[
  #text(size: 17pt, strong(if content.conclusion != "" { content.conclusion } else { content.automatic }))

  #if content.conclusion != "" { content.about_conclusion } else [#content.reason #content.trust]
]

#let plan(rows) = facts(rows.map(((name, words)) => (name, typed(words))))
