//! One end of a zero-copy round trip over iceoryx2: `iceoryx2-peer lead|follow FOLDER`.
//! It speaks the worker protocol of `rounds.h`.

use iceoryx2::port::{publisher::Publisher, subscriber::Subscriber};
use iceoryx2::prelude::*;
use std::collections::{HashMap, hash_map::Entry};
use std::{env, error::Error, io, time::Instant};

type Outcome<T> = Result<T, Box<dyn Error>>;

enum End {
    Lead(Publisher<ipc::Service, [u64], ()>, Subscriber<ipc::Service, u64, ()>),
    Follow(Subscriber<ipc::Service, [u64], ()>, Publisher<ipc::Service, u64, ()>),
}

impl End {
    fn connect(node: &Node<ipc::Service>, leads: bool, words: usize) -> Outcome<End> {
        let out = node
            .service_builder(&format!("out-{words}").as_str().try_into()?)
            .publish_subscribe::<[u64]>()
            .payload_alignment(Alignment::new(64).ok_or("alignment")?)
            .max_publishers(1)
            .max_subscribers(1)
            .history_size(0)
            .subscriber_max_buffer_size(1)
            .subscriber_max_borrowed_samples(1)
            .open_or_create()?;
        let back = node
            .service_builder(&format!("back-{words}").as_str().try_into()?)
            .publish_subscribe::<u64>()
            .max_publishers(1)
            .max_subscribers(1)
            .history_size(0)
            .open_or_create()?;
        if leads {
            let replies = back.subscriber_builder().create()?;
            let payloads = out.publisher_builder().max_loaned_samples(1).initial_max_slice_len(words).create()?;
            while replies.receive()?.is_none() {}
            return Ok(End::Lead(payloads, replies));
        }
        let (payloads, replies) = (out.subscriber_builder().create()?, back.publisher_builder().create()?);
        // Nothing is kept for a subscriber that has not come yet.
        while replies.send_copy(0)? == 0 {}
        Ok(End::Follow(payloads, replies))
    }

    fn round_trip(&self, words: usize, touched: usize, fill: u8) -> Outcome<()> {
        match self {
            End::Lead(payloads, replies) => {
                let mut sample = payloads.loan_slice_uninit(words)?;
                // Any bytes are valid words, and only those written here are read.
                unsafe {
                    sample.payload_mut().as_mut_ptr().write_bytes(fill, touched);
                    sample.assume_init().send()?;
                }
                let sum = loop {
                    if let Some(reply) = replies.receive()? {
                        break *reply;
                    }
                };
                assert_eq!(sum, u64::from_ne_bytes([fill; 8]).wrapping_mul(touched as u64));
            }
            End::Follow(payloads, replies) => {
                let sum = loop {
                    if let Some(sample) = payloads.receive()? {
                        break sample[..touched].iter().fold(0u64, |sum, word| sum.wrapping_add(*word));
                    }
                };
                replies.send_copy(sum)?;
            }
        }
        Ok(())
    }
}

fn main() -> Outcome<()> {
    set_log_level(LogLevel::Error);
    let arguments: Vec<String> = env::args().collect();
    let mut config = Config::default();
    config.global.set_root_path(&Path::new(arguments[2].as_bytes())?);
    config.global.prefix = FileName::new(arguments[2].rsplit('/').next().ok_or("folder")?.as_bytes())?;
    let node = NodeBuilder::new().config(&config).create::<ipc::Service>()?;
    let mut ends = HashMap::new();
    for line in io::stdin().lines() {
        let line = line?;
        let fields: Vec<&str> = line.split(' ').collect();
        let (words, count) = (fields[1].parse::<usize>()? / 8, fields[2].parse::<usize>()?);
        let end = match ends.entry(words) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(End::connect(&node, arguments[1] == "lead", words)?),
        };
        let touched = if fields[0] == "handoff-full" { words } else { 1 };
        let mut samples = Vec::with_capacity(count);
        if let End::Follow(..) = end {
            (0..count).try_for_each(|_| end.round_trip(words, touched, 0))?;
            samples.push(0);
        } else {
            for serial in 0..count {
                let start = Instant::now();
                end.round_trip(words, touched, serial as u8)?;
                samples.push(start.elapsed().as_nanos());
            }
        }
        samples.sort_unstable();
        println!("{} {} 0", samples[samples.len() / 2], samples[samples.len() * 99 / 100]);
    }
    Ok(())
}
