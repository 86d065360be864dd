//! Errors and warnings for a terminal, with the text at fault.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::trusted::error::{CONTEXT, Error, Excerpt, Warning};

impl Error {
    /// The message for a terminal, headed `error:`, with the text at fault and no final line break.
    pub fn render(&self, colour: bool) -> String {
        self.render_as(Level::ERROR, colour)
    }

    fn render_as(&self, level: Level<'_>, colour: bool) -> String {
        let mut group = Group::with_title(level.primary_title(self.cause()));
        if let Some(excerpt) = self.excerpt() {
            let mark = AnnotationKind::Primary.span(excerpt.marked.clone());
            let snippet = Snippet::source(&excerpt.text).line_start(excerpt.line).path(self.file());
            group = group.element(snippet.annotation(mark));
        } else if let Some(file) = self.file() {
            group = group.element(Origin::path(file));
        }
        let group = group.elements(self.help().map(|help| Level::HELP.message(help)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let shown = renderer.term_width(20 * CONTEXT).render(&[group]);
        let Some(Excerpt { line, column, text, marked }) = self.excerpt() else { return shown };
        // A snippet works out its own column, which is wrong once the line is clipped.
        let own = text[..marked.start].chars().count() + 1;
        shown.replacen(&format!(":{line}:{own}\n"), &format!(":{line}:{column}\n"), 1)
    }
}

impl Warning {
    /// The message for a terminal, headed `warning:`, with the text concerned and no final line break.
    pub fn render(&self, colour: bool) -> String {
        self.0.render_as(Level::WARNING, colour)
    }
}
