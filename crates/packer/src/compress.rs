//! Compresses on every core and delivers in order. A large file is cut into pieces that deflate separately and
//! join into one stream, so nothing is ever held whole.

use std::{
    io::{Read, Seek, SeekFrom},
    sync::{Arc, Mutex, PoisonError, mpsc},
    thread,
};

use anyhow::{Context, Result};
use flate2::{Compress, Compression, FlushCompress};
use func_workload_sdk::UserError;

use crate::walk::{File, Found, Walk};

const PIECE_BYTES: u64 = 1 << 20;
/// Small files travel between threads in batches of about this size. Each also counts as a page, for its opening.
const BATCH_BYTES: u64 = 256 << 10;
const COST_OF_A_FILE: u64 = 4 << 10;
const MAX_THREADS: usize = 12;
const LEVEL: u32 = 5;

pub(crate) struct Piece {
    pub(crate) file: Arc<File>,
    pub(crate) offset: u64,
    pub(crate) content: Vec<u8>,
    pub(crate) is_deflated: bool,
    pub(crate) checksum: crc32fast::Hasher,
}

type Batch = Vec<Piece>;
type Job = (Batch, mpsc::SyncSender<Result<Batch>>);

pub(crate) fn run(walk: &Walk<'_>, mut deliver: impl FnMut(Piece) -> Result<()>) -> Result<()> {
    let threads = thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
    let (jobs, waiting_jobs) = mpsc::channel::<Job>();
    let waiting_jobs = Mutex::new(waiting_jobs);
    // Its capacity is what bounds memory.
    let (tickets, in_order) = mpsc::sync_channel(threads + 6);
    thread::scope(|scope| {
        (0..threads).for_each(|_| drop(scope.spawn(|| work(&waiting_jobs))));
        let walker = scope.spawn(move || {
            batch_up(walk, |batch| {
                let (done, ticket) = mpsc::sync_channel(1);
                tickets.send(ticket).ok().and_then(|()| jobs.send((batch, done)).ok()).context("the writer has stopped")
            })
        });
        for ticket in in_order {
            walk.context.cancellation().check()?;
            ticket.recv()??.into_iter().try_for_each(&mut deliver)?;
        }
        walker.join().unwrap_or_else(|_| anyhow::bail!("the walk ended abnormally"))
    })
}

fn batch_up(walk: &Walk<'_>, mut submit: impl FnMut(Batch) -> Result<()>) -> Result<()> {
    let (mut batch, mut bytes) = (Batch::new(), 0);
    walk.run(&mut |found| {
        let Found::File(file) = found else { return Ok(()) };
        let file = Arc::new(file);
        for offset in (0..file.size.max(1)).step_by(PIECE_BYTES as usize) {
            let piece = Piece {
                file: Arc::clone(&file),
                offset,
                content: Vec::new(),
                is_deflated: true,
                checksum: crc32fast::Hasher::new(),
            };
            bytes += piece.length() + COST_OF_A_FILE;
            batch.push(piece);
            if bytes >= BATCH_BYTES {
                bytes = 0;
                submit(std::mem::take(&mut batch))?;
            }
        }
        Ok(())
    })?;
    submit(batch)
}

fn work(jobs: &Mutex<mpsc::Receiver<Job>>) {
    let (mut deflater, mut input) = (Compress::new(Compression::new(LEVEL), false), Vec::new());
    let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).recv();
    while let Ok((mut batch, done)) = next() {
        let filled = batch.iter_mut().try_for_each(|piece| piece.fill(&mut deflater, &mut input));
        let _ = done.send(filled.map(|()| batch));
    }
}

impl Piece {
    fn length(&self) -> u64 {
        (self.file.size - self.offset).min(PIECE_BYTES)
    }

    pub(crate) fn is_last(&self) -> bool {
        self.offset + self.length() == self.file.size
    }

    fn fill(&mut self, deflater: &mut Compress, input: &mut Vec<u8>) -> Result<()> {
        let mut source = fs_err::File::open(&self.file.path)?;
        if self.offset > 0 {
            source.seek(SeekFrom::Start(self.offset))?;
        }
        // One byte more at the end shows a file that has grown.
        let asked = self.length() + u64::from(self.is_last());
        input.clear();
        input.reserve(asked as usize);
        if source.take(asked).read_to_end(input)? as u64 != self.length() {
            return Err(
                UserError::new(format!("`{}` changed while it was being packed", self.file.path.display())).into()
            );
        }
        self.checksum.update(input);
        deflater.reset();
        self.content.reserve(input.len() + input.len() / 8 + 128);
        let flush = if self.is_last() { FlushCompress::Finish } else { FlushCompress::Sync };
        deflater.compress_vec(input, &mut self.content, flush)?;
        anyhow::ensure!(
            deflater.total_in() == input.len() as u64 && self.content.len() < self.content.capacity(),
            "compression overran its buffer"
        );
        if self.offset == 0 && self.is_last() && self.content.len() >= input.len() {
            self.content.clone_from(input);
            self.is_deflated = false;
        }
        Ok(())
    }
}
