//! Strict constraints as faces that are left out of a closed polyhedron.
//!
//! A face is named by the set of generators that lie on it. A face that is covered by several others
//! lies in one of them, so a face meets the polyhedron exactly when it has a point and lies in no
//! excluded face.

use super::dd::bits::{self, BitMatrix, Bits};
use super::dd::{DoubleDescription, Meter, RowBuf, Rows};
use crate::math::integer::Int;
use crate::trusted::limits::{Budget, Stop};

/// A face that is left out.
#[derive(Clone, Debug)]
pub(super) struct Excluded {
    /// The sum of the facets through the face, which is zero there and positive elsewhere.
    pub row: RowBuf,
    pub rays: Bits,
}

/// The rays of the homogeneous cone that stand for points.
pub(super) fn points(rays: &Rows) -> Bits {
    bits::collect(rays.iter().map(|ray| ray.sign(rays.width() - 1).is_gt()))
}

/// Adds a set to a list in which none holds another.
fn keep_maximal(list: &mut Vec<Bits>, set: Bits) {
    if !list.iter().any(|other| bits::is_subset(&set, other)) {
        list.retain(|other| !bits::is_subset(other, &set));
        list.push(set);
    }
}

/// The greatest of `faces` that have a point, or `None` if one of them is the whole cone.
pub(super) fn exclude(
    cone: &DoubleDescription,
    faces: impl IntoIterator<Item = Bits>,
) -> Option<Vec<Excluded>> {
    let rays = &cone.generators.conic;
    let (mut greatest, mut finite) = (Vec::new(), None);
    for face in faces {
        if bits::count(&face) == rays.len() {
            return None;
        } else if bits::meet(&face, finite.get_or_insert_with(|| points(rays))) {
            keep_maximal(&mut greatest, face);
        }
    }
    let excluded =
        |rays: Bits| Excluded { row: sum(&cone.constraints.conic, &cone.facets_through(&rays)), rays };
    Some(greatest.into_iter().map(excluded).collect())
}

fn sum(rows: &Rows, chosen: &[u64]) -> RowBuf {
    let mut indices = bits::members(chosen);
    if let (Some(only), None) = (indices.next(), indices.next()) {
        return rows.get(only).to_buf();
    }
    let mut total = vec![Int::ZERO; rows.width()];
    for index in bits::members(chosen) {
        total.iter_mut().zip(rows.get(index).to_ints()).for_each(|(sum, entry)| *sum = &*sum + &entry);
    }
    RowBuf::from_ints(&total)
}

/// Generators that went into a hull, with the faces that their own polyhedron leaves out.
pub(super) struct Part<'a> {
    pub rays: &'a Rows,
    pub excluded: &'a [Excluded],
}

/// The greatest faces of `hull` that meet none of the parts which generate it.
pub(super) fn missed(
    hull: &DoubleDescription,
    parts: &[Part<'_>],
    budget: &Budget,
) -> Result<Vec<Bits>, Stop> {
    if parts.iter().all(|part| part.excluded.is_empty()) {
        return Ok(Vec::new());
    }
    let mut search = Search::new(&hull.constraints.conic, parts, Meter::new(budget))?;
    search.descend(bits::full(search.facets.columns()), &mut Vec::new())?;
    let in_hull = |face: &Bits| {
        let through = bits::collect(search.facets.iter().map(|facet| bits::is_subset(face, facet)));
        hull.generators.conic.zeros(sum(&hull.constraints.conic, &through).as_row())
    };
    Ok(search.found.iter().map(in_hull).collect())
}

/// A search down the face lattice. Its sets are over the generators of all parts, one after another.
struct Search<'a> {
    facets: BitMatrix,
    points: Bits,
    /// The points that belong to their part.
    members: Bits,
    /// For each part: its points, then the generators off each face that it excludes. A face meets
    /// the part exactly when it meets all these sets.
    needs: Vec<Vec<Bits>>,
    found: Vec<Bits>,
    meter: Meter<'a>,
}

impl<'a> Search<'a> {
    fn new(inequalities: &Rows, parts: &[Part<'_>], mut meter: Meter<'a>) -> Result<Self, Stop> {
        let mut rays = Rows::new(inequalities.width());
        parts.iter().flat_map(|part| part.rays.iter()).for_each(|ray| rays.push(ray));
        let mut facets = BitMatrix::new(0, rays.len());
        for row in inequalities.iter() {
            meter.spend(rays.len() * row.cost())?;
            facets.push(&rays.zeros(row));
        }
        let points = points(&rays);
        let (mut members, mut needs, mut first) = (Bits::from_elem(0, points.len()), Vec::new(), 0);
        for part in parts {
            let range = first..first + part.rays.len();
            let own = |test: &dyn Fn(usize) -> bool| {
                bits::collect((0..rays.len()).map(|ray| range.contains(&ray) && test(ray)))
            };
            let mut sets = vec![own(&|ray| bits::has(&points, ray))];
            sets.extend(part.excluded.iter().map(|face| own(&|ray| !bits::has(&face.rays, ray - first))));
            for ray in range.clone().filter(|ray| sets.iter().all(|set| bits::has(set, *ray))) {
                bits::insert(&mut members, ray);
            }
            needs.push(sets);
            first = range.end;
        }
        Ok(Self { facets, points, members, needs, found: Vec::new(), meter })
    }

    /// Finds the missed faces in `face`, apart from those in the facets that are `done`.
    fn descend(&mut self, mut face: Bits, done: &mut Vec<usize>) -> Result<(), Stop> {
        self.meter.spend(self.facets.len() * face.len())?;
        // A missed face holds no member, so it lies in the least face around the other generators.
        let mut others = face.clone();
        bits::subtract(&mut others, &self.members);
        if !bits::meet(&others, &self.points)
            || done.iter().any(|facet| bits::is_subset(&others, self.facets.row(*facet)))
            || self.found.iter().any(|known| bits::is_subset(&others, known))
        {
            return Ok(());
        }
        for facet in self.facets.iter().filter(|facet| bits::is_subset(&others, facet)) {
            bits::intersect(&mut face, facet);
        }
        let Some(witness) = self.witness(&face) else {
            keep_maximal(&mut self.found, face);
            return Ok(());
        };
        // A missed face avoids the witness, so it lies in a facet that does.
        let depth = done.len();
        for facet in 0..self.facets.len() {
            if !witness.iter().all(|ray| bits::has(self.facets.row(facet), *ray)) && !done.contains(&facet) {
                let mut smaller = face.clone();
                bits::intersect(&mut smaller, self.facets.row(facet));
                self.descend(smaller, done)?;
                done.push(facet);
            }
        }
        done.truncate(depth);
        Ok(())
    }

    /// A few generators of `face` whose sum is a point of some part.
    fn witness(&self, face: &[u64]) -> Option<Vec<usize>> {
        let first_in = |set: &[u64]| bits::members(face).find(|ray| bits::has(set, *ray));
        if let Some(member) = first_in(&self.members) {
            return Some(vec![member]);
        }
        let needs = self.needs.iter().find(|needs| needs.iter().all(|set| bits::meet(set, face)))?;
        let mut chosen = Vec::new();
        for set in needs.iter().rev() {
            if !chosen.iter().any(|ray| bits::has(set, *ray)) {
                chosen.extend(first_in(set));
            }
        }
        Some(chosen)
    }
}
