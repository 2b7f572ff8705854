import type { Spaces } from '../spaces/spaces.js'
import type { SpaceIndex } from './space-index.js'

/**
 * Keeps the space of each passkey open. So a server that is new, or has lost its data, gets it before the passkey is
 * needed, or gets its deletion; and a removal on another device is heard of.
 */
export function holdPasskeys(index: SpaceIndex, spaces: Spaces): void {
  const held = new Set<string>()
  index.space.changed.on(() => {
    for (const [id, passkey] of spaces.closed ? [] : index.passkeys) {
      if (held.has(id)) continue
      held.add(id)
      const { log, routes, reviewed } = spaces.hold(passkey.space).open.space
      reviewed.on(() => {
        const { deletion } = log.roster.fold
        if (deletion && routes.isHeld(deletion)) index.keep('passkey', id, { ...passkey, isRemoved: true })
      })
    }
  })
}
