// Firefox and WebKit, in which some browser tests run too. Only CI installs them, and only CI insists on them.
import { existsSync } from 'node:fs'
import { installWithApt, onPath, works } from './programs.mjs'

const found = (name) => onPath(name).find(existsSync)

/** The path of a Firefox that runs. */
export const firefoxPath = () =>
  [...['firefox-esr', 'firefox'].flatMap(onPath), '/Applications/Firefox.app/Contents/MacOS/firefox'].find(
    works,
  )

const ENGINES = [
  { name: 'Firefox', packages: ['firefox-esr'], isHere: () => !!firefoxPath() },
  {
    name: 'WebKit',
    packages: ['webkit2gtk-driver', 'xvfb'],
    isHere: () => ['WebKitWebDriver', 'Xvfb'].every(found),
  },
]

const missing = () => ENGINES.filter(({ isHere }) => !isHere())
const namesOf = (engines) => engines.map(({ name }) => name)
const packagesOf = (engines) => engines.flatMap(({ packages }) => packages)
const listed = (names) => new Intl.ListFormat('en-GB').format(names)

/**
 * The engines that tests run in beside Chromium. In CI that is all of them, or this throws.
 * @returns {string[]}
 */
export function otherEngines() {
  let lacking = missing()
  if (lacking.length > 0 && process.env.CI) {
    installWithApt(packagesOf(lacking))
    if ((lacking = missing()).length > 0) {
      const fix = `Install ${listed(packagesOf(lacking))}, or run as root on Debian.`
      throw new Error(`CI must test in ${listed(namesOf(lacking))}, which could not be installed. ${fix}`)
    }
  }
  return namesOf(ENGINES.filter((engine) => !lacking.includes(engine)))
}

/**
 * Says which engines the browser tests ran in, and which not.
 * @param {string[]} ran
 */
export function enginesReport(ran) {
  const left = ENGINES.filter(({ name }) => !ran.includes(name))
  const report = `The browser tests ran in ${listed(ran)}.`
  if (left.length === 0) return report
  const fix = `On Debian, install ${listed(packagesOf(left))}.`
  return `${report} They did NOT run in ${listed(namesOf(left))}, which this machine lacks. ${fix}`
}
