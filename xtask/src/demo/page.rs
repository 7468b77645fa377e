//! The page that holds all the pictures. It refers to no other file, so it can be sent as it is.

use super::panel::{Panel, Section};

const TEMPLATE: &str = include_str!("page.html");

pub(super) fn html(sections: &[Section<'_>]) -> String {
    TEMPLATE.replace("<!-- sections -->", &sections.iter().map(section).collect::<String>())
}

fn section(Section { panel, svg, findings }: &Section<'_>) -> String {
    let Panel { name, library, .. } = panel;
    let title = escaped(panel.title);
    let problem = escaped(panel.problem);
    let items: String = findings.iter().map(|finding| format!("<li>{}</li>", escaped(finding))).collect();
    format!(
        r#"<section id="{name}">
<h2>{title} <code>{library}</code></h2>
<p>{problem}</p>
<figure role="img" aria-label="{title}">{svg}</figure>
<ul>{items}</ul>
</section>
"#
    )
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}
