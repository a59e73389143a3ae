//! Removes every net, port, memory and instance that no output of the design depends on.

use super::{Draft, PerNet};
use crate::netlist::{Direction, Module, Statement, Target};

/// A net or a memory, by the place of its module. Memories are numbered on from the nets.
type Item = (usize, usize);

fn memory_item(module: &Module, memory: usize) -> usize {
    module.nets.len() + memory
}

/// What a statement other than an instance drives.
fn driven(module: &Module, statement: &Statement) -> Option<usize> {
    match statement {
        Statement::Assign(net, _)
        | Statement::Update { target: Target::Register(net), .. }
        | Statement::Read { target: net, .. } => Some(net.id),
        Statement::Update { target: Target::Word(memory, _), .. } => Some(memory_item(module, *memory)),
        Statement::Instance { .. } => None,
    }
}

/// What such a statement needs, with its clock, reset and enable.
fn needed(module: &Module, statement: &Statement) -> Vec<usize> {
    let mut items = Vec::from_iter(statement.operands().iter().map(|net| net.id));
    let mut shared = Vec::new();
    if let Statement::Update { stalls, .. } | Statement::Read { stalls, .. } = statement {
        shared.push("aclk");
        shared.extend(stalls.then_some(Module::ADVANCE));
    }
    match statement {
        Statement::Update { target: Target::Register(net), .. } if module.nets[net.id].reset.is_some() => {
            shared.push("aresetn");
        }
        Statement::Read { memory, .. } => items.push(memory_item(module, *memory)),
        _ => {}
    }
    items.extend(shared.into_iter().filter_map(|name| Some(module.find(name)?.id)));
    items
}

/// For each item, those that it depends on. A module that is placed several times keeps what any instance needs.
fn dependencies(draft: &Draft) -> PerNet<Vec<Item>> {
    let items = |module: &Module| vec![Vec::new(); module.nets.len() + module.memories.len()];
    let mut needs = Vec::from_iter(draft.modules.iter().map(items));
    for (place, parent) in draft.modules.iter().enumerate() {
        for statement in parent.statements() {
            if let Some(item) = driven(parent, statement) {
                needs[place][item].extend(needed(parent, statement).into_iter().map(|other| (place, other)));
            }
            let Statement::Instance { module, connections, .. } = statement else { continue };
            let child = draft.place_of(module);
            for (port, net) in connections {
                match draft.modules[child].nets[*port].port {
                    Some(Direction::In) => needs[child][*port].push((place, net.id)),
                    Some(Direction::Out) => needs[place][net.id].push((child, *port)),
                    None => {}
                }
            }
        }
    }
    needs
}

pub(super) fn remove(draft: &mut Draft) {
    let needs = dependencies(draft);
    let mut live: PerNet<bool> = needs.iter().map(|items| vec![false; items.len()]).collect();
    let top = draft.top();
    let mut pending = Vec::from_iter(draft.modules[top].ports().iter().map(|port| (top, port.net.id)));
    while let Some((place, item)) = pending.pop() {
        if !std::mem::replace(&mut live[place][item], true) {
            pending.extend(&needs[place][item]);
        }
    }
    close_unread_outputs(draft, &live);
    for (place, live) in live.iter_mut().enumerate() {
        sweep(draft, place, live);
    }
}

/// An output that no instance's parent reads becomes an inner net.
fn close_unread_outputs(draft: &mut Draft, live: &PerNet<bool>) {
    let mut is_read = draft.per_net(false);
    for (parent, live) in draft.modules.iter().zip(live) {
        for statement in parent.statements() {
            if let Statement::Instance { module, connections, .. } = statement {
                let read = connections.iter().filter(|(_, net)| live[net.id]);
                read.for_each(|(port, _)| is_read[draft.place_of(module)][*port] = true);
            }
        }
    }
    let top = draft.top();
    for (module, is_read) in draft.modules[..top].iter_mut().zip(is_read) {
        let outputs = module.nets.iter_mut().filter(|info| info.port == Some(Direction::Out));
        outputs.filter(|info| !is_read[info.net.id]).for_each(|info| info.port = None);
    }
}

/// Takes what is dead out of one module. Those that it places have had their turn.
fn sweep(draft: &mut Draft, place: usize, live: &mut [bool]) {
    let mut sections = std::mem::take(&mut draft.modules[place].sections);
    let parent = &draft.modules[place];
    for section in &mut sections {
        section.statements.retain_mut(|statement| {
            let Statement::Instance { module, connections, .. } = statement else {
                return driven(parent, statement).is_some_and(|item| live[item]);
            };
            let direction = |port: &usize| draft.modules[draft.place_of(module)].nets[*port].port;
            connections.retain(|(port, _)| direction(port).is_some());
            let is_used = connections.iter().any(|(port, net)| direction(port) == Some(Direction::Out) && live[net.id]);
            // An output that only another instance needs still has to be connected.
            connections.iter().filter(|_| is_used).for_each(|(_, net)| live[net.id] = true);
            is_used
        });
    }
    let module = &mut draft.modules[place];
    module.sections = sections;
    let (nets, memories) = live.split_at(module.nets.len());
    for (info, _) in module.nets.iter_mut().zip(nets).filter(|(_, live)| !**live) {
        info.is_removed = true;
        info.port = None;
    }
    module.memories.iter_mut().zip(memories).for_each(|(memory, live)| memory.is_removed = !live);
}
