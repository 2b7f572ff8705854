// Looks at the parts that happen to be open in the middle of a life. A wrong state may be built anew before the end.
import { keyIdOf } from '@kith/log'
import { spaceOf } from '../../support/network.js'
import { sorted } from '../oracle.js'
import { checkComplete, checkRightful, insist } from './demands.js'
import { dataOf, openParts } from './parts.js'
import { Verdicts } from './verdicts.js'

/** To be called when all is quiet. */
export function checkMoment(life) {
  const shown = new Map<string, { name: string; text: string }>()
  for (const { name, view } of life.world.devices) {
    if (!view.status.ready) continue
    const space = spaceOf(view)
    // It shows a checkpoint that it has given up until it has the entries behind that.
    if (space.log.isDescending) continue
    const [log, { keyring }] = [life.logs.of(space), space]
    const verdicts = new Verdicts(life, log)
    const hasKeys = log.entries.every((entry) => !keyIdOf(entry) || keyring.get(keyIdOf(entry)))
    if (!hasKeys) continue
    const held = log.entries
      .map((entry) => `${entry.hash} ${log.stands(entry)}`)
      .sort()
      .join()
    for (const [part, object] of openParts(view)) {
      if (!object.status.ready) continue
      const data = dataOf(object)
      checkRightful(verdicts, name, part, data)
      checkComplete(verdicts, name, part, data)
      const [key, text] = [`${part.name} ${held}`, JSON.stringify(data, sorted)]
      const other = shown.get(key) ?? { name, text }
      const what = `with the same entries, ${name} shows ${text} in ${part.name}, and ${other.name} ${other.text}`
      insist(other.text === text, 2, 'differs', what)
      shown.set(key, other)
    }
  }
}
