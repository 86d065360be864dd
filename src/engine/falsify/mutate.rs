//! Small changes to a plan.

use super::tuning;
use crate::simulate::numbers::rounded;
use crate::simulate::scan::Scan;
use crate::simulate::trajectory::{Length, Plan, Simulator, Trajectory, Visit};
use crate::trusted::limits::Stop;

impl Simulator<'_> {
    /// Changes one or a few of the choices that led to the last visit of `trajectory`.
    pub fn mutate(&mut self, plan: &mut Plan, trajectory: &[Visit]) {
        let mut changes = 1 + self.random.u8(1..).trailing_zeros() / 2;
        for _ in 0..tuning::MUTATION_TRIES {
            changes -= u32::from(self.change(plan, trajectory).is_some());
            if changes == 0 {
                break;
            }
        }
    }

    /// Tries one kind of change. `None` if the plan has no such choice.
    fn change(&mut self, plan: &mut Plan, trajectory: &[Visit]) -> Option<()> {
        let index = self.random.usize(..trajectory.len());
        let (visit, arc_plan) = (&trajectory[index], plan.arcs.get_mut(index)?);
        let jump =
            visit.jump.as_ref().map(|(transition, node)| (&visit.compiled.transitions[*transition], node));
        let has_time_window = || {
            let (transition, _) = jump?;
            let windows = Scan::new(&visit.compiled, &visit.arc, &transition.conditions).windows();
            windows.iter().any(|window| window.first.time < window.last.time).then_some(())
        };
        match self.random.u8(..10) {
            0..3 => {
                let reset = &self.origins[plan.origin].reset;
                let region = reset
                    .choice
                    .region(&reset.pair(&[], &[]))
                    .filter(|region| region.widths().any(|w| w > 0.0))?;
                plan.start = region.nudge(&plan.start, &mut self.random);
            }
            3 => arc_plan.timing = has_time_window().map(|()| Some(self.random_timing()))?,
            4 => {
                let shift = has_time_window()
                    .map(|()| (self.random.f64() - 0.5) * 0.003f64.powf(self.random.f64()))?;
                arc_plan.timing = arc_plan.timing.map(|timing| (timing + shift).clamp(0.0, 1.0));
            }
            5 => {
                let timing = has_time_window().map(|()| self.random_timing())?;
                plan.arcs[index..].iter_mut().for_each(|arc_plan| arc_plan.timing = Some(timing));
            }
            6 => {
                jump.filter(|_| {
                    visit.compiled.transitions.len() > 1 || arc_plan.window > 0 || self.random.bool()
                })?;
                arc_plan.transition = None;
            }
            7 => {
                let (transition, node) = jump.filter(|_| !arc_plan.picks.is_empty())?;
                let region = transition.reset.choice.region(&transition.reset.pair(&node.state, &[]))?;
                (arc_plan.picks.len() == region.centre.len()).then_some(())?;
                arc_plan.picks = region.nudge(&arc_plan.picks, &mut self.random);
            }
            8 => (!visit.compiled.controls.is_empty()).then(|| arc_plan.schedule.clear())?,
            _ => {
                let region = visit.compiled.choice.region(&visit.arc.nodes[0].state)?;
                let switch =
                    self.random.choice(&mut arc_plan.schedule).filter(|switch| !switch.1.is_empty())?;
                switch.1 = region.nudge(&switch.1, &mut self.random);
            }
        }
        Some(())
    }

    /// A plan with rounder numbers whose trajectory also ends in `unsafe_set` of that location.
    pub fn with_rounder_start(
        &mut self,
        plan: &Plan,
        location_id: usize,
        unsafe_set: usize,
        length: Length,
    ) -> Result<Option<(Plan, Trajectory)>, Stop> {
        let reset = &self.origins[plan.origin].reset;
        let Some(region) = reset.choice.region(&reset.pair(&[], &[])) else {
            return Ok(None);
        };
        for grain in tuning::START_GRAINS {
            let start: Vec<_> =
                plan.start.iter().zip(region.widths()).map(|(x, width)| rounded(*x, grain * width)).collect();
            if start.iter().zip(&plan.start).all(|(a, b)| (a - b).abs() <= 1e-15 * a.abs()) {
                break;
            }
            let mut plain = Plan { start, ..plan.clone() };
            let trajectory = self.follow(&mut plain, length)?;
            let last = trajectory.last().filter(|last| last.compiled.id == location_id);
            if last.is_some_and(|last| {
                !Scan::new(&last.compiled, &last.arc, &last.compiled.unsafe_sets[unsafe_set])
                    .windows()
                    .is_empty()
            }) {
                return Ok(Some((plain, trajectory)));
            }
        }
        Ok(None)
    }
}
