import { note } from '../device.svelte.js'
import type { Me } from '../me.js'

/** The last change of person in this tab, until it is dismissed. It has to outlive the page, which starts afresh. */
export const arrival: { current: { did: string; from: string | null } | null } = $state({ current: null })

/** Goes on as someone else, by `change`. The lists that were here stay on the device, and the way back is offered. */
export async function switchBy(
  me: Me,
  change: () => Promise<unknown>,
  { provesSpareKey = false } = {},
): Promise<void> {
  const isUnused = !me.hasLists && !me.name && !me.hasSpareKey
  const from = me.hasLists ? me.did : null
  await change()
  const { did } = me.identity
  if (provesSpareKey) note(did, { hasSpareKey: true })
  if (did === me.did) throw new Error('This device has those lists already.')
  note(me.did, { isUnused })
  note(did, { isUnused: false })
  arrival.current = { did, from }
}
