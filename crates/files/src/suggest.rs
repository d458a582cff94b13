/// The candidates that `input` may be a slip for, best first.
pub fn closest<'a>(input: &str, candidates: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let input = input.to_lowercase();
    let mut scored: Vec<(usize, &str)> = candidates
        .into_iter()
        .filter_map(|candidate| {
            let lowered = candidate.to_lowercase();
            let distance = strsim::damerau_levenshtein(&input, &lowered);
            let near = distance <= (input.len() / 3).clamp(1, 3) || (input.len() >= 3 && lowered.contains(&input));
            near.then_some((distance, candidate))
        })
        .collect();
    scored.sort_unstable();
    scored.dedup();
    scored.into_iter().take(5).map(|(_, candidate)| candidate).collect()
}
