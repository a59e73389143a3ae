use std::collections::HashMap;
use std::ops::Index;
use std::rc::Rc;

use super::{Direction, Module, Net, Statement};

/// The nets on the outputs of a placed module, by the names of its ports.
#[derive(Debug)]
pub struct Instance {
    outputs: HashMap<String, Net>,
}

impl<S: AsRef<str>> Index<S> for Instance {
    type Output = Net;

    fn index(&self, port: S) -> &Net {
        self.outputs.get(port.as_ref()).unwrap_or_else(|| panic!("there is no output `{}`", port.as_ref()))
    }
}

impl Module {
    /// A whole design as a part of another: this module is called `part`, and those under it `<part>_<suffix>`.
    pub fn into_part(self, part: &str) -> Rc<Self> {
        self.renamed(part, &mut HashMap::new())
    }

    /// `done` keeps a module that is placed several times one module.
    fn renamed(mut self, part: &str, done: &mut HashMap<String, Rc<Self>>) -> Rc<Self> {
        self.suffix = self.name(part);
        for statement in self.statements_mut() {
            if let Statement::Instance { module, .. } = statement {
                let suffix = module.suffix.clone();
                *module = done.get(&suffix).cloned().unwrap_or_else(|| Self::clone(module).renamed(part, done));
                done.insert(suffix, Rc::clone(module));
            }
        }
        Rc::new(self)
    }

    /// Places `child`. Its inputs are delayed to the latest of them, and its outputs follow by the child's own stages.
    ///
    /// An output that `connections` does not name gets a new net, `<label>_<port>`.
    pub fn instance<S: AsRef<str>>(
        &mut self,
        label: &str,
        child: &Rc<Module>,
        connections: impl IntoIterator<Item = (S, Net)>,
    ) -> Instance {
        let mut given: HashMap<String, Net> =
            connections.into_iter().map(|(port, net)| (port.as_ref().to_owned(), net)).collect();
        let ports = child.ports();
        let timed = ports.iter().filter(|port| port.port == Some(Direction::In) && port.net.stage.is_some());
        let start = timed.filter_map(|port| given.get(&port.name)?.stage).max().unwrap_or(0);

        let (mut connections, mut outputs) = (Vec::new(), HashMap::new());
        for port in ports {
            let name = port.name.as_str();
            let net = match (port.port, given.remove(name)) {
                (Some(Direction::In), Some(net)) if port.net.stage.is_some() => self.delay_to(net, start),
                (Some(Direction::In), Some(net)) => net,
                (Some(Direction::In), None) => {
                    assert!(["aclk", "aresetn", Self::ADVANCE].contains(&name), "`{label}` needs `{name}`");
                    self.implicit(name)
                }
                (_, declared) => {
                    let like = Net { stage: port.net.stage.map(|stage| start + stage), ..port.net };
                    let id = declared.unwrap_or_else(|| self.add_net(&format!("{label}_{name}"), "", like)).id;
                    let net = Net { id, ..like };
                    self.mark_driven(net);
                    outputs.insert(name.to_owned(), net);
                    net
                }
            };
            assert!(self.nets[net.id].net.ty.matches(port.net.ty), "`{name}` of `{label}` has another type");
            connections.push((port.net.id, net));
        }
        assert!(given.is_empty(), "`{label}` has no ports {:?}", given.keys());
        self.push(Statement::Instance { label: format!("u_{label}"), module: Rc::clone(child), connections });
        Instance { outputs }
    }
}
