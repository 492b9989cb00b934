//! A picture as SVG, with its text kept as text.

use unicode_width::UnicodeWidthStr;

use super::layout::{Layout, layout};
use super::picture::{Arrow, Card, INK, MARK, Picture};

const LETTER: f64 = 6.7;
const LINE: f64 = 14.0;
const PADDING: f64 = 7.0;
const ROW_GAP: f64 = 70.0;
const MARGIN: f64 = 24.0;

fn text(x: f64, y: f64, lines: &[String]) -> String {
    let line = |(index, line): (usize, &String)| {
        let (y, weight) = (y + LINE * (index as f64 + 0.8), if index == 0 { " font-weight=\"bold\"" } else { "" });
        let escaped =
            line.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(char::is_control, " ");
        format!("<text x=\"{x:.1}\" y=\"{y:.1}\"{weight}>{escaped}</text>\n")
    };
    lines.iter().enumerate().map(line).collect()
}

fn width_of(lines: &[String]) -> f64 {
    lines.iter().map(|line| line.width()).max().unwrap_or(0) as f64 * LETTER
}

struct Drawing {
    layout: Layout,
    widths: Vec<f64>,
    /// The top and bottom of each row.
    rows: Vec<(f64, f64)>,
}

impl Drawing {
    fn card(&self, index: usize, card: &Card) -> String {
        let ((row, centre), width) = (self.layout.places[index], self.widths[index]);
        let (x, (top, bottom)) = (centre - width / 2.0, self.rows[row]);
        let (ink, pen) = if card.marked { (MARK, 2.5) } else { (INK, 1.0) };
        let frame = |grow: f64, fill: &str| {
            let dashes = if card.cut { " stroke-dasharray=\"6 4\"" } else { "" };
            let size = format!("width=\"{:.1}\" height=\"{:.1}\"", width + 2.0 * grow, bottom - top + 2.0 * grow);
            format!(
                "<rect x=\"{:.1}\" y=\"{:.1}\" {size} rx=\"6\" fill=\"{fill}\" stroke=\"{ink}\" stroke-width=\"{pen}\"{dashes}/>\n",
                x - grow,
                top - grow
            )
        };
        let ring = if card.initial { frame(4.0, "none") } else { String::new() };
        format!(
            "<g id=\"s{}\">\n{ring}{}{}</g>\n",
            card.name,
            frame(0.0, card.fill()),
            text(x + PADDING, top + PADDING, &card.lines)
        )
    }

    /// Where an arrow meets a place: towards the other end, and with those that go up apart from those that go down.
    fn port(&self, place: usize, other: usize, upward: bool) -> f64 {
        let (centre, reach) = (self.layout.places[place].1, self.widths.get(place).map_or(0.0, |width| width * 0.3));
        let lean = ((self.layout.places[other].1 - centre) / 500.0).tanh();
        centre + reach * (lean + if upward { 0.35 } else { -0.1 })
    }

    fn arrow(&self, arrow: &Arrow, route: &[usize]) -> String {
        let row = |place: usize| self.layout.places[place].0;
        let (from, to) = (arrow.from, arrow.to);
        let (top, bottom) = self.rows[row(from)];
        let upward = row(to) < row(from);
        let path = if from == to {
            let (x, y) = (self.layout.places[from].1 + self.widths[from] / 2.0, f64::midpoint(top, bottom));
            format!("M{x:.1} {:.1} c26 -12 26 30 1 18", y - 9.0)
        } else if row(from) == row(to) {
            let rightward = self.layout.places[from].1 < self.layout.places[to].1;
            let (a, b) = (self.port(from, to, rightward), self.port(to, from, rightward));
            let (y, bulge) = if rightward { (top, -1.0) } else { (bottom, 1.0) };
            let peak = y + bulge * (26.0 + (a - b).abs() / 16.0).min(ROW_GAP * 0.9);
            format!("M{a:.1} {y:.1} C{a:.1} {peak:.1} {b:.1} {peak:.1} {b:.1} {y:.1}")
        } else {
            let hop = |(index, pair): (usize, &[usize])| {
                let (a, b) = (self.port(pair[0], pair[1], upward), self.port(pair[1], pair[0], upward));
                let (own, next) = (self.rows[row(pair[0])], self.rows[row(pair[1])]);
                let (leave, arrive) = if upward { (own.0, next.1) } else { (own.1, next.0) };
                let (middle, verb) = (f64::midpoint(leave, arrive), if index == 0 { 'M' } else { 'L' });
                let near = arrive + if upward { 8.0 } else { -8.0 };
                format!("{verb}{a:.1} {leave:.1} C{a:.1} {middle:.1} {b:.1} {middle:.1} {b:.1} {near:.1} V{arrive:.1}")
            };
            route.windows(2).enumerate().map(hop).collect()
        };
        let (ink, pen, head) = match (arrow.marked, row(to) > row(from)) {
            (true, _) => (MARK, 2.5, "marked"),
            (false, true) => (INK, 1.1, "on"),
            (false, false) => (BACK, 1.1, "back"),
        };
        format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"{ink}\" stroke-width=\"{pen}\" marker-end=\"url(#{head})\"/>\n"
        )
    }
}

/// The colour of arrows that lead back to an earlier row.
const BACK: &str = "#4c8bc9";

pub fn svg(picture: &Picture) -> String {
    let widths: Vec<f64> = picture.cards.iter().map(|card| width_of(&card.lines) + 2.0 * PADDING).collect();
    let starts: Vec<usize> = (0..widths.len()).filter(|&index| picture.cards[index].initial).collect();
    let layout =
        layout(&widths, &starts, &picture.arrows.iter().map(|arrow| (arrow.from, arrow.to)).collect::<Vec<_>>());
    let mut lines = vec![0; layout.places.iter().map(|place| place.0 + 1).max().unwrap_or(0)];
    picture
        .cards
        .iter()
        .zip(&layout.places)
        .for_each(|(card, &(row, _))| lines[row] = lines[row].max(card.lines.len()));
    let mut bottom = LINE * picture.caption.len() as f64 - ROW_GAP / 3.0;
    // The more arrows run between two rows, the more room they get.
    let row = |(row, lines): (usize, usize)| {
        let hops = layout.routes.iter().flat_map(|route| route.windows(2));
        let crossing = hops.filter(|hop| layout.places[hop[0]].0 + layout.places[hop[1]].0 + 1 == 2 * row).count();
        let top = bottom + (4.5 * crossing as f64).clamp(ROW_GAP, 3.0 * ROW_GAP);
        bottom = top + LINE * lines as f64 + 2.0 * PADDING;
        (top, bottom)
    };
    let drawing = Drawing { rows: lines.into_iter().enumerate().map(row).collect(), layout, widths };
    let width = drawing.layout.width.max(width_of(&picture.caption)) + 2.0 * MARGIN;
    let height = bottom + ROW_GAP + MARGIN;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         font-family=\"DejaVu Sans Mono, Menlo, Consolas, monospace\" font-size=\"11\" xml:space=\"preserve\">\n<defs>\n"
    );
    for (name, ink) in [("on", INK), ("back", BACK), ("marked", MARK)] {
        let size = "markerUnits=\"userSpaceOnUse\" markerWidth=\"10\" markerHeight=\"10\" refX=\"9\" refY=\"5\" orient=\"auto\"";
        svg += &format!("<marker id=\"{name}\" {size}><path d=\"M0 1L10 5L0 9z\" fill=\"{ink}\"/></marker>\n");
    }
    svg += &format!(
        "</defs>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<g transform=\"translate({MARGIN} {MARGIN})\">\n"
    );
    svg += &text(0.0, 0.0, &picture.caption);
    // The marked arrows come first in the picture, and are drawn last, on top.
    svg.extend(
        picture.arrows.iter().zip(&drawing.layout.routes).rev().map(|(arrow, route)| drawing.arrow(arrow, route)),
    );
    svg.extend(picture.cards.iter().enumerate().map(|(index, card)| drawing.card(index, card)));
    svg + "</g>\n</svg>\n"
}
