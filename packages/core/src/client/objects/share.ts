import { asKithError } from '../../base/errors.js'
import type { Ending } from '../../space/endings.js'
import type { Begin } from '../../space/sharing.js'
import type { Space } from '../../space/space.js'
import type { SpaceOpening } from '../openings/space-opening.js'

/** A change of access. */
export type Act<R> = (space: Space, begin: Begin) => R

/** What is known of an act before it is made. */
export interface ActOptions {
  /** Whether it is likely to need a new key. */
  rotates?(space: Space): boolean
  ending?: Ending
  /** Whether it reads the identity's profile. */
  needsProfile?: boolean
}

/** Makes a change of access once the space is ready and has caught up, and resolves when it is saved. */
export async function share<R>(
  opening: SpaceOpening,
  act: Act<R>,
  { rotates, ending, needsProfile }: ActOptions,
): Promise<R> {
  const expected: (() => void)[] = []
  const expect = (space: Space | null): void => {
    if (!ending || !space) return
    if (space.life.loaded) space.flushEdits()
    expected.push(space.endings.expect(ending))
  }
  const forget = (): void => expected.splice(0).forEach((one) => one())
  const stops = [forget, opening.use(), opening.bound.on(({ space }) => expect(space))]
  expect(opening.space)
  try {
    // A space past its bound is never ready, and removing the writer who filled it is the way out.
    const isFlooded = (): boolean => !!opening.failure && opening.failure === opening.bench?.content.overflow
    if (opening.standing.state !== 'ready') await opening.until(() => isFlooded() || opening.isReady())
    if (needsProfile && !opening.session!.index.isLoaded) await opening.session!.index.whenLoaded()
    const { space, content } = opening.bench!
    const begin = (): void => void (content.overflow || (content.writer.begin(), content.writer.flush()))
    const acting = (): R => {
      const result = act(space, begin)
      opening.runtime.edited()
      opening.problem = null
      return result
    }
    const result = await space.calls.make(acting, rotates?.(space) ?? false, forget)
    await space.store.flush()
    return result
  } catch (error) {
    throw opening.report(asKithError(error, 'invalid-value', 'Sharing failed'))
  } finally {
    for (const stop of stops) stop()
  }
}
