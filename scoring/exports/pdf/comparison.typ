#import "style.typ": *
#let report = json(bytes(sys.inputs.content))
#show: paper.with("Oximeter comparison", [], "This is no certification. Eupnea is not a certified medical device.")

#text(size: 14pt, strong(report.title))
#notice(report.verdict)
#if report.warnings.len() > 0 { list(..report.warnings) }
#for rows in report.tables {
  let count = rows.first().len() - 1
  table(
    columns: (auto,) + (1fr,) * count, align: (left,) + (right,) * count, inset: (x: 3pt, y: 2.8pt),
    stroke: (_, _) => (bottom: 0.4pt + line-colour),
    table.header(..rows.first().map(strong)), ..rows.slice(1).flatten(),
  )
}
#let charted((title, svg)) = block(breakable: false)[#heading(title) #picture(svg, title)]
#grid(columns: (1fr, 1fr), column-gutter: 12pt, ..report.agreement.map(charted))
#text(fill: muted)[A larger dot stands for more pairs. The dashes are the bias and its limits, and the line of equal readings. Breath holds are shaded below.]
#for overlay in report.overlays { charted(overlay) }
