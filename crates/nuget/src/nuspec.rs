use std::fmt::Write;

use func_files::text;
use func_protocol::UserError;
use roxmltree::Node;

use crate::{PackageId, Version};

pub const WORKLOAD_PACKAGE_TYPE: &str = "FuncCliWorkload";
/// The type of the per-machine packages that a `rid-pointer` names. Searches leave them out.
const RID_PACKAGE_TYPE: &str = "FuncCliWorkloadRidPackage";

/// A package's metadata, from its nuspec or from a feed's search.
#[derive(Debug, Clone)]
pub struct Nuspec {
    pub id: PackageId,
    /// The id in its author's letter case.
    pub written_id: String,
    pub version: Version,
    pub title: Option<String>,
    pub description: Option<String>,
    pub authors: Option<String>,
    pub tags: Vec<String>,
    pub package_types: Vec<String>,
    /// The readme, icon and licence files that it refers to, which a package must then hold.
    pub named_files: Vec<String>,
}

impl Nuspec {
    /// The metadata of a workload package with nothing but an identity.
    pub fn new(id: &str, version: &str) -> Result<Self, UserError> {
        Ok(Self {
            id: id.parse()?,
            written_id: id.to_owned(),
            version: version.parse()?,
            title: None,
            description: None,
            authors: None,
            tags: Vec::new(),
            package_types: vec![WORKLOAD_PACKAGE_TYPE.to_owned()],
            named_files: Vec::new(),
        })
    }

    pub fn parse(bytes: &[u8], name: &str) -> Result<Self, UserError> {
        let content = text::decode(bytes, name)?.content;
        let document = parse_xml(&content, name)?;
        let missing = |element: &str| UserError::new(format!("`{name}` has no <{element}>"));
        let metadata = child(document.root_element(), "metadata").ok_or_else(|| missing("metadata"))?;
        let field = |element| child(metadata, element)?.text().map(str::trim).filter(|text| !text.is_empty());
        let types = child(metadata, "packageTypes").into_iter().flat_map(|types| types.children());
        let licence_is_file = child(metadata, "license").is_some_and(|node| node.attribute("type") == Some("file"));
        let named_files = [field("readme"), field("icon"), field("license").filter(|_| licence_is_file)];
        Ok(Self {
            named_files: named_files.into_iter().flatten().map(str::to_owned).collect(),
            title: field("title").map(str::to_owned),
            description: field("description").map(str::to_owned),
            authors: field("authors").map(str::to_owned),
            tags: Self::split_tags(field("tags").unwrap_or_default()),
            package_types: types.filter_map(|node| Some(node.attribute("name")?.trim().to_owned())).collect(),
            ..Self::new(field("id").ok_or_else(|| missing("id"))?, field("version").ok_or_else(|| missing("version"))?)?
        })
    }

    pub(crate) fn split_tags(tags: &str) -> Vec<String> {
        let is_separator = |character: char| character.is_whitespace() || ",;|".contains(character);
        tags.split(is_separator).filter(|tag| !tag.is_empty()).map(str::to_owned).collect()
    }

    /// The lower-cased values of the tags spelled `<prefix>:<value>`.
    pub fn tagged(&self, prefix: &str) -> Vec<String> {
        let mut values = Vec::new();
        for (key, value) in self.tags.iter().filter_map(|tag| tag.split_once(':')) {
            if key.eq_ignore_ascii_case(prefix) && !values.contains(&value.to_ascii_lowercase()) {
                values.push(value.to_ascii_lowercase());
            }
        }
        values
    }

    /// The `alias:` tags that are safe to type and to print.
    pub fn aliases(&self) -> Vec<String> {
        self.tagged("alias").into_iter().filter(|alias| alias.parse::<PackageId>().is_ok()).collect()
    }

    pub fn is_workload(&self) -> bool {
        self.has_type(WORKLOAD_PACKAGE_TYPE)
    }

    pub fn is_rid_package(&self) -> bool {
        self.has_type(RID_PACKAGE_TYPE)
    }

    fn has_type(&self, wanted: &str) -> bool {
        self.package_types.iter().any(|name| name.eq_ignore_ascii_case(wanted))
    }

    pub fn to_xml(&self) -> String {
        let mut fields = String::new();
        let mut field = |name: &str, value: &str| {
            let _ = writeln!(fields, "    <{name}>{}</{name}>", escape(value));
        };
        field("id", &self.written_id);
        field("version", &self.version.to_string());
        self.title.iter().for_each(|title| field("title", title));
        // NuGet refuses a package without these two.
        field("authors", self.authors.as_deref().unwrap_or(&self.written_id));
        field("description", self.description.as_deref().unwrap_or(&self.written_id));
        field("tags", &self.tags.join(" "));
        let types: String =
            self.package_types.iter().map(|name| format!("<packageType name=\"{}\" />", escape(name))).collect();
        format!(
            "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n\
             <package xmlns=\"http://schemas.microsoft.com/packaging/2013/05/nuspec.xsd\">\n  <metadata>\n\
             {fields}    <packageTypes>{types}</packageTypes>\n  </metadata>\n</package>\n"
        )
    }
}

pub(crate) fn parse_xml<'a>(content: &'a str, name: &str) -> Result<roxmltree::Document<'a>, UserError> {
    // The parser recurses once for each open element, so depth is bounded before it starts.
    let mut depth = 0usize;
    for tag in content.split('<').skip(1).filter(|tag| !tag.starts_with(['!', '?'])) {
        let is_self_closing = tag.split('>').next().is_some_and(|inside| inside.ends_with('/'));
        depth = if tag.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!is_self_closing) };
        if depth > 200 {
            return Err(UserError::new(format!("`{name}` is nested too deeply")));
        }
    }
    roxmltree::Document::parse(content.trim_start()).map_err(|error| {
        let position = error.pos();
        UserError::new(format!("{name}:{}:{}: invalid XML: {error}", position.row, position.col))
    })
}

/// Elements are matched by local name, since NuGet has used six namespaces.
pub(crate) fn child<'a, 'input>(parent: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    parent.children().find(|node| node.tag_name().name().eq_ignore_ascii_case(name))
}

pub(crate) fn escape(text: &str) -> String {
    let text = text.replace(|character: char| character.is_control() && character != '\n', " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
