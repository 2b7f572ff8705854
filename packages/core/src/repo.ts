import { Repo } from '@automerge/automerge-repo/slim'

/** The automerge-repo `Repo` that holds a client's handles. It announces nothing, and gives nothing out. */
export function createRepo(): Repo {
  const deny = async (): Promise<boolean> => false
  return new Repo({ shareConfig: { announce: deny, access: deny } })
}
