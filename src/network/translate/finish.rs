//! The end of a translation: next values, the atoms of a formula, and what was left pending.

use super::{Form, Pointer, Translator};
use crate::logic::atoms::{Atom, Atoms};
use crate::network::expression::{Expr, FALSE, Memo, Node, TRUE};
use crate::network::values::HOLE;
use crate::network::{Kind, Network, Origin, Refusal, Step};
use crate::program::{GlobalKind, Query, Role};
use crate::syntax::ast::Status;

impl Translator<'_> {
    pub fn finish(
        mut self,
        atoms: &Atoms,
        start: Vec<(u32, Vec<Origin>)>,
        inputs: Vec<u32>,
    ) -> Result<Network, Refusal> {
        let valid = (0..self.lanes.len()).map(|lane| self.close_lane(lane)).collect();
        self.close_variables();
        for channel in 0..self.channels.len() as u32 {
            self.close_channel(channel);
            self.budget.spend(std::mem::take(&mut self.x.effort))?;
        }
        self.context = (TRUE, "the formula".to_owned());
        let mut currents = vec![None; self.channels.len()];
        let letter = atoms.atoms.iter().map(|atom| self.atom(atom, &mut currents)).collect::<Result<_, _>>()?;
        let is_of = |pick: bool| {
            (0..self.variables.len() as u32)
                .filter(|&own| match self.variables[own as usize].kind {
                    Kind::Pending => false,
                    ref kind => matches!(kind, Kind::Pick(_)) == pick,
                })
                .collect()
        };
        let (state, picks) = (is_of(false), is_of(true));
        let mut step = Step {
            state,
            picks,
            next: Vec::new(),
            valid,
            clashes: std::mem::take(&mut self.clashes),
            escapes: std::mem::take(&mut self.escapes),
            atoms: letter,
        };
        self.put_in_pending(&mut step);
        self.budget.spend(std::mem::take(&mut self.x.effort))?;
        let labels = |site: &super::lanes::Site| {
            let mut names: Vec<String> =
                site.iter().rev().map(|thread| self.program.node_name(thread.0)).take(3).collect();
            names.dedup();
            names.join(", ")
        };
        let sites = self.lanes.iter().map(|lane| (lane.at, lane.sites.values.iter().map(labels).collect())).collect();
        let in_sink =
            |atom: &Atom| matches!(atom, Atom::Entailed(_) | Atom::Left(_) | Atom::Status(Status::Inconsistent));
        let (lanes, sink) = (
            self.lanes.into_iter().map(|lane| (lane.at, lane.moves)).collect(),
            atoms.atoms.iter().map(in_sink).collect(),
        );
        Ok(Network { expressions: self.x, variables: self.variables, step, lanes, start, inputs, sites, sink })
    }

    /// Gives what the lane's pick has to satisfy.
    fn close_lane(&mut self, lane: usize) -> Expr {
        let own = &mut self.lanes[lane];
        self.variables[own.pick.0 as usize].kind = Kind::Pick((0..own.pick.1 as i64).collect());
        let at = self.x.variable(own.at);
        self.variables[own.own_next as usize].next = self.x.cases(&self.writes[own.at as usize], at);
        for (variable, when, value) in std::mem::take(&mut own.started) {
            self.writes[variable as usize].insert(0, (when, value));
        }
        // A variable rests at a value that it takes anyway, so that it needs no more bits. A lag rests at 0.
        for (&variable, &rest) in &own.rests {
            let given = std::iter::once(self.variables[variable as usize].first)
                .chain(self.writes[variable as usize].iter().map(|write| write.1));
            let constant = given
                .filter(|_| self.variables[variable as usize].kind == Kind::Data)
                .find(|&value| self.x.value(value).is_some());
            self.variables[rest as usize].next = constant.unwrap_or(FALSE);
        }
        if own.pick.1 < 2 {
            return TRUE;
        }
        let is_idle = self.x.is(at, 0);
        self.x.any(own.moves.iter().flatten().map(|each| each.taken).chain([is_idle]))
    }

    fn close_variables(&mut self) {
        let register = |form: &Form| {
            if let Form::Data(own) = form
                && let Node::Variable(variable) = self.x[*own]
            {
                Some(variable)
            } else {
                None
            }
        };
        let registers: rustc_hash::FxHashSet<u32> = self.globals.iter().filter_map(register).collect();
        let bound: rustc_hash::FxHashSet<u32> = self.channels.iter().map(|channel| channel.bound).collect();
        for variable in 0..self.variables.len() as u32 {
            let (mut writes, old) = (self.writes[variable as usize].clone(), self.variables[variable as usize].next);
            if bound.contains(&variable) && !writes.is_empty() {
                writes.insert(0, (self.is_known(old), old));
            }
            let is_told = registers.contains(&variable) || bound.contains(&variable);
            self.variables[variable as usize].next =
                if is_told { self.agreed(&writes, old) } else { self.x.cases(&writes, old) };
        }
    }

    /// A variable that says whether `condition` held of the last step.
    fn flag(&mut self, name: String, first: bool, condition: Expr) -> Expr {
        let (variable, itself) = self.variable(name, Kind::Data, first.into());
        self.variables[variable as usize].next = self.x.choose(condition, TRUE, FALSE);
        self.x.is(itself, 1)
    }

    fn atom(&mut self, atom: &Atom, currents: &mut [Option<Expr>]) -> Result<Expr, Refusal> {
        let program = self.program;
        Ok(match atom {
            Atom::Entailed(query) => self.query(query, currents)?,
            Atom::Left(query) => {
                let (now, variables) = (self.query(query, currents)?, &self.variables);
                let next = |own: u32| {
                    Some(&variables[own as usize]).filter(|own| !matches!(own.kind, Kind::Input(_))).map(|own| own.next)
                };
                let left = self.x.substitute(now, &next, &mut Memo::default());
                self.flag(format!("K({})", query.text), false, left)
            }
            Atom::New(index) => {
                let name = format!("new({})", program.goal_variables[*index].0);
                match (program.names.kind(*index), self.globals[*index].clone()) {
                    (Some(GlobalKind::Input), _) => TRUE,
                    (_, Form::Pointer(root)) => self.flag(name, false, self.channels[root.channel as usize].renewal.0),
                    (_, register) => {
                        let (register, _) = self.data(&register, &Default::default());
                        let writes = self
                            .x
                            .support([register])
                            .into_iter()
                            .flat_map(|own| self.writes[own as usize].iter().map(|write| write.0));
                        let is_assigned = self.x.any(writes.collect::<Vec<_>>());
                        self.flag(name, true, is_assigned)
                    }
                }
            }
            Atom::At(labels) => self.somewhere(&|label| labels.binary_search(&label).is_ok()),
            Atom::Status(status) => {
                let running = self.x.any(self.lanes.iter().flat_map(|lane| lane.running.iter().copied()));
                let is_left = self.somewhere(&|_| true);
                match status {
                    Status::Running => running,
                    Status::Terminated => self.x.not(is_left),
                    Status::Blocked => self.x.but_not(is_left, running),
                    Status::Inconsistent => FALSE,
                }
            }
        })
    }

    /// When some agent with a wanted label is active.
    fn somewhere(&mut self, wanted: &dyn Fn(u32) -> bool) -> Expr {
        let mut sides: Vec<(u32, i64)> =
            self.dead.iter().filter(|dead| wanted(*dead.0)).map(|dead| (*dead.1, 1)).collect();
        for lane in &self.lanes {
            let sites = (0..)
                .zip(&lane.sites.values)
                .filter(|(_, site)| site.iter().any(|thread| wanted(self.program.node(thread.0).label)));
            sides.extend(sites.map(|(number, _)| (lane.at, number)));
        }
        let is = |(variable, value): (u32, i64)| {
            let variable = self.x.variable(variable);
            self.x.is(variable, value)
        };
        let sides: Vec<Expr> = sides.into_iter().map(is).collect();
        self.x.any(sides)
    }

    fn query(&mut self, query: &Query, currents: &mut [Option<Expr>]) -> Result<Expr, Refusal> {
        self.frame.resize(self.frame.len().max(query.frame_size), Form::Data(FALSE));
        for &(slot, index, role) in &query.inputs {
            let Form::Pointer(root) = self.globals[index] else { continue };
            let channel = &self.channels[root.channel as usize];
            let (name, (is_new, value)) = (channel.name.clone(), channel.renewal);
            self.frame[slot as usize] = match role {
                Role::Whole if channel.told.is_empty() => Form::Pointer(Pointer { lag: FALSE, ..root }),
                Role::Current => Form::Current(*currents[root.channel as usize].get_or_insert_with(|| {
                    let (variable, itself) = self.variable(format!("cur({name})"), Kind::Data, HOLE);
                    self.variables[variable as usize].next = self.x.choose(is_new, value, itself);
                    itself
                })),
                _ => {
                    return Err(Refusal::Outside(format!(
                        "`{}` looks at more of the stream `{name}` than its current value",
                        query.text
                    )));
                }
            };
        }
        Ok(self.guard(&query.guard).entailed)
    }

    /// No pending variable is defined through itself, but one may be through others.
    fn put_in_pending(&mut self, step: &mut Step) {
        for _ in 0..2 {
            let definitions: Vec<Option<Expr>> =
                self.variables.iter().map(|own| (own.kind == Kind::Pending).then_some(own.next)).collect();
            let mut memo = Memo::default();
            let own = self.variables.iter_mut().flat_map(|own| [&mut own.first, &mut own.next]);
            let moves =
                self.lanes.iter_mut().flat_map(|lane| lane.moves.iter_mut().flatten()).map(|each| &mut each.taken);
            for expr in own.chain(moves).chain(step.conditions()) {
                *expr = self.x.substitute(*expr, &|variable| definitions[variable as usize], &mut memo);
            }
        }
        step.next = self.variables.iter().map(|own| own.next).collect();
    }
}
