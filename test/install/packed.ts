// The packages as npm packs them, and the apps that are installed from those tarballs.
import { join } from 'node:path'
import { manifestOf, PACKAGES } from '../../scripts/packages.mjs'
import { root } from '../../scripts/run.mjs'
import { Sandbox, versionsOf } from './project.js'

/** By an app's folder: which of Kith's packages it depends on, and what else. */
const APPS = {
  node: { kith: ['core', 'cli'], others: {} },
  solid: { kith: ['solid'], others: versionsOf('vite', 'vite-plugin-solid', 'solid-js') },
  'solid-2': {
    kith: ['solid'],
    others: {
      ...versionsOf('vite'),
      'solid-js': versionsOf('solid-js-2')['solid-js-2'],
      '@solidjs/web': '2.0.4',
      '@solidjs/vite-plugin': '3.0.1',
    },
  },
  sveltekit: {
    kith: ['svelte'],
    others: {
      ...versionsOf('vite', 'svelte', '@sveltejs/kit', '@sveltejs/vite-plugin-svelte'),
      '@sveltejs/adapter-node': '^5',
    },
  },
}

export interface Packed {
  box: Sandbox
  /** The folder of an app, which is installed at the first call. */
  project(name: keyof typeof APPS): Promise<string>
}

/** Packs the built packages. */
export async function pack(): Promise<Packed> {
  const box = new Sandbox()
  const workspaces = PACKAGES.map((name) => `--workspace=packages/${name}`)
  await box.run(root, 'npm', 'pack', `--pack-destination=${box.folder}`, ...workspaces)
  const tarball = (name: string) => `file:${join(box.folder, `kith-${name}-${manifestOf(name).version}.tgz`)}`
  const tarballs = (names: string[]) =>
    Object.fromEntries(names.map((name) => [`@kith/${name}`, tarball(name)]))
  const installed: Record<string, Promise<string>> = {}
  return {
    box,
    project: (name) =>
      (installed[name] ??= box.project(name, {
        dependencies: { ...tarballs(APPS[name].kith), ...APPS[name].others },
        // Overrides stand in for a registry, so that an app depends on no more than a user's would.
        overrides: tarballs(PACKAGES),
      })),
  }
}
