// A space with no client, no view and no link. Its content is any text.
import { keyPair, rootGrant } from '@kith/auth'
import { toHex, utf8 } from '@kith/log'
import { onTestFinished } from 'vitest'
import { realPlatform } from '../../src/base/platform/platform.js'
import { Reading } from '../../src/space/reading.js'
import { grantTo } from '../../src/space/sharing.js'
import { Space } from '../../src/space/space.js'
import { MemoryStorage } from '../../src/storage/memory.js'
import { Records } from '../../src/storage/records.js'

const CONFIG = { sharePolicy: 'explicit', backup: false, network: [], refusedEdits: 'restore' }

/** Someone with storage of their own. `copies` has the texts of each private copy that their spaces ask for. */
export function person(storage = new MemoryStorage()) {
  const identity = keyPair()
  const me = { identity, restored: false, platform: realPlatform, config: CONFIG, now: Date.now }
  const copies = []
  function spaceOf(id) {
    const keepCopy = async (content) => `copy ${copies.push(textsIn(content))}`
    const space = new Space(id, me, new Records(storage, ['test']), { keepCopy, follow() {} })
    onTestFinished(() => space.life.closed || space.close())
    return space
  }
  function create() {
    const key = keyPair()
    const space = spaceOf(toHex(key.publicKey))
    space.adopt({ root: rootGrant(key, identity.did, 'doc') })
    space.open()
    return space
  }
  async function load(id) {
    const space = spaceOf(id)
    await space.load()
    return space
  }
  return { did: identity.did, identity, copies, spaceOf, create, load }
}

export const textsIn = (payloads) =>
  payloads.flatMap(({ plain }) => (plain ? new TextDecoder().decode(plain) : []))

/** The standing content that a space can open. */
export const textsOf = ({ log, keyring, rights, footing }) =>
  textsIn(new Reading(log, keyring, [], rights, footing).next())

export const write = ({ author }, text) =>
  author.write({ under: author.writerGrant(), plain: utf8(text), time: Date.now(), edits: 1 })

/** Lets someone in, by a sharing call. */
export const letIn = (space, { did }, role) =>
  space.calls.make(() => grantTo(space.actor, () => space.author.begin(), did, role), false)
