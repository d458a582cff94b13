//! How the common runtimes write the frames of a stack.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    OutermostFirst,
    InnermostFirst,
}

const OPENINGS: [(&str, Order); 2] = [("File \"", Order::OutermostFirst), ("at ", Order::InnermostFirst)];
/// Folders inside a project that hold other people's code.
const PACKAGE_FOLDERS: [&str; 3] = ["node_modules", "site-packages", ".yarn"];

/// `None` for a line that is no frame.
pub(crate) fn order_of(line: &str) -> Option<Order> {
    let text = line.strip_prefix([' ', '\t'])?.trim_start();
    OPENINGS.iter().find(|(opening, _)| text.starts_with(opening)).map(|&(_, order)| order)
}

pub(crate) fn is_in_a_package(path: &str) -> bool {
    path.split('/').any(|folder| PACKAGE_FOLDERS.contains(&folder))
}
