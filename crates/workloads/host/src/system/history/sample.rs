use crate::model::Data;

/// How much of a value is kept for showing.
pub(super) const MOST_SHOWN: usize = 32 << 10;
/// A trigger's value up to this size is kept whole, so that it can be sent again.
pub(crate) const MOST_SENT_AGAIN: usize = 256 << 10;

/// Some content, or its start if it is long. It is a copy, since a slice would hold on to a whole buffer.
pub(crate) struct Sample {
    pub(crate) bytes: Vec<u8>,
    /// Of the whole.
    pub(crate) size: usize,
    /// What is longer is cut to [`MOST_SHOWN`].
    room: usize,
}

impl Sample {
    pub(super) fn with_room(room: usize) -> Self {
        Self { bytes: Vec::new(), size: 0, room }
    }

    pub(crate) fn of(data: &Data) -> Self {
        let mut sample = Self::with_room(MOST_SHOWN);
        pieces(data, &mut |piece| sample.push(piece));
        sample
    }

    pub(crate) fn is_cut(&self) -> bool {
        self.bytes.len() < self.size
    }

    pub(super) fn push(&mut self, piece: &[u8]) {
        self.size = self.size.saturating_add(piece.len());
        let most = if self.size <= self.room { self.room } else { MOST_SHOWN };
        if self.bytes.len() > most {
            self.bytes.truncate(most);
            self.bytes.shrink_to_fit();
        }
        self.bytes.extend_from_slice(&piece[..piece.len().min(most - self.bytes.len())]);
    }
}

pub(super) fn size_of_data(data: &Data) -> usize {
    let mut size = 0;
    pieces(data, &mut |piece| size += piece.len() + size_of::<Data>());
    size
}

/// The items of a batch are on a line each.
fn pieces(data: &Data, take: &mut dyn FnMut(&[u8])) {
    match data {
        Data::String(text) | Data::Json(text) => take(text.as_bytes()),
        Data::Bytes(bytes) => take(bytes),
        Data::Int(number) => take(number.to_string().as_bytes()),
        Data::Double(number) => take(number.to_string().as_bytes()),
        Data::Request(request) => take(&request.body),
        Data::Response(response) => response.body.iter().for_each(|body| pieces(body, take)),
        Data::Model(model) => take(&model.content),
        Data::List(items) => {
            for item in items {
                pieces(item, take);
                take(b"\n");
            }
        }
    }
}
