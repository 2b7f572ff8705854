// What people and servers do in a life that has checkpoints.
import { swapping } from '../../support/checkpoints.js'
import { spaceOf } from '../../support/network.js'

const MOST_DEVICES = 8

/** What a forged checkpoint has where the truth has `true`. */
export const LIE = '1234'

async function checkpoint(life, device) {
  const { view } = device
  const { log } = spaceOf(view)
  const before = new Set(log.entries)
  if (device.isOld || !device.isInReach !== !device.server) return null
  life.story.push(`${life.describe(device)} writes a checkpoint`)
  await life.world.until(view.checkpoint())
  return log.entries.findLast(
    (entry) => !before.has(entry) && entry.kind === 65 && entry.under.audience === device.person.did,
  )
}

export const MOVES = {
  checkpoint,

  async newDevice(life, { person }) {
    if (life.devices.length < MOST_DEVICES) life.story.push(`${(await life.join(person, false)).name} is new`)
  },

  async wipe(life) {
    life.isUnruly = true
    life.story.push('the server loses all its data')
    life.world.wipe()
  },

  /** Only a device of today's release that holds the entries can find it out, and the owner's first is one. */
  async forgeCheckpoint(life, device) {
    const [first] = life.devices
    if (life.plan.kind !== 'collection' || first.isOld || device === first || device.isOld) return
    const { state } = device.view.opening.bench
    const { summarise } = state
    let hasLied = false
    state.summarise = () => {
      const truth = summarise.call(state)
      const lie = swapping('":true', `":${LIE}`)(truth)
      hasLied = !lie.equals(truth)
      return lie
    }
    // Its own cache stays true.
    state.save = () => summarise.call(state)
    const entry = await checkpoint(life, device).finally(() => delete state.summarise)
    if (!entry || !hasLied) return
    life.story.push('  which is forged')
    life.forgeries.push({ by: device.person, entry })
    await life.world.settle()
    const { footing } = spaceOf(device.view)
    if (footing.base) footing.base.isChecked = false
    footing.doubt()
  },
}
