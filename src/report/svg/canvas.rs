//! A surface to draw on. This is the only file that knows kuva, which rules the axes and writes the SVG.

use std::sync::Arc;

use kuva::backend::svg::SvgBackend;
use kuva::render::axis::add_axes_and_grid;
use kuva::render::color::Color;
use kuva::render::layout::{ComputedLayout, Layout};
use kuva::render::render::{PathData, Primitive, Scene, TextAnchor};
use kuva::{AxisLabelOverlap, Theme, TickFormat};
use maud::{PreEscaped, html};

use super::look::{self, Colour, FAINT_INK, GRID, HATCHES, INK, PALETTE, PAPER, Pen};
use super::ruler::{Ruler, Spacing};
use super::words::legible;

const FONTS: &str = "Helvetica, Arial, 'Liberation Sans', sans-serif";
/// The size of the words at ticks.
pub(super) const SMALL: f64 = 12.0;

/// Pixels from the left and from the top.
pub(super) type Place = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub(super) struct Area {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) right: f64,
    pub(super) bottom: f64,
}

impl Area {
    pub(super) fn middle(&self) -> Place {
        ((self.left + self.right) / 2.0, (self.top + self.bottom) / 2.0)
    }

    pub(super) fn outline(&self) -> String {
        format!("M{:.1} {:.1}H{:.1}V{:.1}H{0:.1}z", self.left, self.top, self.right, self.bottom)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Align {
    Start,
    Middle,
    End,
}

/// How to set a line of text.
#[derive(Clone, Copy)]
pub(super) struct Font {
    pub(super) size: f64,
    pub(super) colour: Colour,
    pub(super) bold: bool,
    pub(super) align: Align,
    /// Degrees clockwise.
    pub(super) turn: Option<f64>,
}

impl Font {
    pub(super) const PLAIN: Self = Self { size: SMALL, colour: INK, bold: false, align: Align::Start, turn: None };
    pub(super) const FAINT: Self = Self { colour: FAINT_INK, ..Self::PLAIN };
}

/// Axes that have been drawn.
pub(super) struct Axes {
    layout: ComputedLayout,
    rulers: (Ruler, Ruler),
}

impl Axes {
    pub(super) fn place(&self, x: f64, y: f64) -> Place {
        (self.layout.map_x(self.rulers.0.coordinate(x)), self.layout.map_y(self.rulers.1.coordinate(y)))
    }
}

pub(super) struct Canvas {
    scene: Scene,
    id: String,
}

impl Canvas {
    pub(super) fn new(width: f64, id: &str) -> Self {
        let mut scene = Scene::new(width, 0.0).with_background(Some(PAPER.light));
        scene.text_color = Some(INK.light.to_owned());
        Self { scene, id: id.to_owned() }
    }

    /// Makes the picture reach at least this far down.
    pub(super) fn extend_to(&mut self, bottom: f64) {
        self.scene.height = self.scene.height.max(bottom.ceil());
    }

    /// Draws a grid over `area`, with ticks and their labels to its left and below it.
    pub(super) fn axes(&mut self, area: Area, x: Ruler, y: Ruler) -> Axes {
        let theme = Theme {
            axis_color: FAINT_INK.light.into(),
            tick_color: FAINT_INK.light.into(),
            grid_color: GRID.light.into(),
            ..Theme::light()
        };
        let words = |ruler: Ruler| TickFormat::Custom(Arc::new(move |coordinate| ruler.label(coordinate)));
        let mut layout = Layout::new(x.ends, y.ends)
            .with_theme(theme)
            .with_width(self.scene.width)
            .with_height(area.bottom)
            .with_force_margins(area.left, self.scene.width - area.right)
            .with_force_margins_y(area.top, 0.0)
            .with_x_axis_min(x.ends.0)
            .with_x_axis_max(x.ends.1)
            .with_y_axis_min(y.ends.0)
            .with_y_axis_max(y.ends.1)
            .with_tick_size(SMALL as u32)
            .with_x_tick_format(words(x))
            .with_y_tick_format(words(y))
            .with_x_label_overlap(AxisLabelOverlap::Thin);
        // An endless step leaves an axis without ticks.
        layout = match x.spacing {
            Spacing::WithinDecades { .. } => layout.with_log_x(),
            Spacing::Slots => layout.with_x_tick_step(f64::INFINITY),
            _ => layout.with_x_tick_step(1.0),
        };
        layout = match y.spacing {
            Spacing::WithinDecades { .. } => layout.with_log_y(),
            Spacing::Slots => layout.with_y_tick_step(f64::INFINITY),
            _ => layout.with_y_tick_step(1.0),
        };
        let computed = ComputedLayout::from_layout(&layout);
        add_axes_and_grid(&mut self.scene, &computed, &layout);
        Axes { layout: computed, rulers: (x, y) }
    }

    /// Writes a line of any text, on the baseline through `place`.
    pub(super) fn text(&mut self, text: &str, (x, y): Place, font: Font) {
        self.scene.add(Primitive::Text {
            x: x.round(),
            y: y.round(),
            // kuva escapes markup, but passes control characters on and takes what is between dollars for a formula.
            content: legible(text).replace('$', "\\$"),
            size: font.size as u32,
            anchor: match font.align {
                Align::Start => TextAnchor::Start,
                Align::Middle => TextAnchor::Middle,
                Align::End => TextAnchor::End,
            },
            rotate: font.turn,
            bold: font.bold,
            color: Some(font.colour.light.into()),
        });
    }

    pub(super) fn stroke(&mut self, path: String, pen: Pen) {
        self.path(path, None, pen, None);
    }

    pub(super) fn line(&mut self, places: impl IntoIterator<Item = Place>, pen: Pen) {
        self.stroke(look::polyline(places), pen);
    }

    pub(super) fn shape(&mut self, path: String, fill: Colour, pen: Pen) {
        self.path(path, Some(fill.light), pen, None);
    }

    /// Fills shapes that may hide others.
    pub(super) fn wash(&mut self, path: String, fill: Colour) {
        self.path(path, Some(fill.light), Pen::solid(fill, 0.0), Some(0.6));
    }

    /// Fills shapes with the colour and the hatching that have this number.
    pub(super) fn hatched(&mut self, path: String, number: usize, edge: f64) {
        let (colour, hatch) = (PALETTE[number % PALETTE.len()], HATCHES[number % HATCHES.len()]);
        let id = format!("{}-{}", self.id, number % (PALETTE.len() * HATCHES.len()));
        let pattern = html! {
            pattern id=(id) width="8" height="8" patternUnits="userSpaceOnUse" {
                rect width="8" height="8" fill=(colour.light) {}
                path d=(hatch) stroke=(PAPER.light) stroke-width="1.3" stroke-opacity="0.55" fill="none" {}
            }
        };
        if !self.scene.defs.contains(&pattern.0) {
            self.scene.defs.push(pattern.0);
        }
        self.path(path, Some(&format!("url(#{id})")), Pen::solid(PAPER, edge), None);
    }

    fn path(&mut self, d: String, fill: Option<&str>, pen: Pen, opacity: Option<f64>) {
        if d.is_empty() {
            return;
        }
        self.scene.add(Primitive::Path(Box::new(PathData {
            d,
            fill: fill.map(Color::from),
            stroke: pen.colour.light.into(),
            stroke_width: pen.width,
            opacity,
            stroke_dasharray: pen.dash.map(str::to_owned),
        })));
    }

    /// The picture as an `svg` element that scales, with a title for those who cannot see it.
    pub(super) fn finish(self, title: &str) -> String {
        let Scene { width, height, .. } = self.scene;
        let picture = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) }
                role="img" font-family=(FONTS) stroke-linejoin="round" {
                title { (legible(title)) }
                (PreEscaped(SvgBackend::new().render_scene(&self.scene)))
            }
        };
        picture.0
    }
}
