// What holds of checkpoints at the end of a life. That devices show what the whole log would, the other checks say.
import { Soundness } from '../../../src/space/checkpoints/soundness.js'
import { spaceOf } from '../../support/network.js'
import { demand } from '../oracle.js'
import { newWorkspaceTally } from '../workspace/oracle.js'
import { LIE } from './moves.js'

/** How often the runs have reached the cases that the checks are for. */
export const newCheckpointTally = () => ({
  ...newWorkspaceTally(),
  floors: 0,
  takenOnTrust: 0,
  indexed: 0,
  wentBack: 0,
  refilled: 0,
  named: 0,
})

/**
 * Whether a server has lost entries that survive only in a checkpoint which may not be used. Devices can then never agree,
 * so all that is demanded is that each one which lacks some of the data, or shows what it should not, says so.
 */
export function isBeyondRepair(life) {
  const views = [...life.world.devices]
    .filter(({ view, isOld }) => !isOld && view.role)
    .map(({ view }) => view)
  const isUnusable = (space) =>
    !!space.log.floor && !new Soundness(space, space.footing.base).holds && !!space.footing.obstacle
  if (!life.isUnruly || !views.map(spaceOf).some(isUnusable)) return false
  const quiet = views.filter(({ status }) => !status.error).map(spaceOf)
  const tips = quiet.map((space) => [...life.logs.of(space).heads].sort().join())
  demand(new Set(tips).size <= 1, 2, 'devices differ, and do not say so')
  return true
}

export function checkCheckpoints(life, tally) {
  const { forgeries, world } = life
  const liars = forgeries.map(({ by }) => by.did)
  for (const { name, view, isOld } of world.devices) {
    if (isOld || !view.role) continue
    const { log, footing, verdicts, routes } = spaceOf(view)
    const named = verdicts.problem?.message.match(/did:key:\w+/g) ?? []
    const isDisputed = [...log.access.entries.values()].some(({ act }) => act?.type === 'dispute')
    demand(!isDisputed || liars.length > 0, 2, `${name} holds a dispute, although nobody lied`)
    demand(
      named.every((did) => liars.includes(did)),
      2,
      `${name} blames an honest admin`,
    )
    demand(!JSON.stringify(view.items ?? []).includes(`":${LIE}`), 2, `${name} goes on showing a lie`)
    demand(!footing.busy, 1, `${name} never finishes with a checkpoint`)
    demand(!footing.obstacle, 1, `${name} lacks part of the space for good`)
    tally.floors += Number(!!log.floor)
    tally.takenOnTrust += Number(footing.base?.isChecked === false)
    tally.indexed += Number(!!log.floor?.index)
    tally.wentBack += Number(log.epoch > 0 && !log.floor)
    tally.refilled += Number(routes.remote.some(({ hasGaps }) => hasGaps))
    tally.named += named.length
  }
}
