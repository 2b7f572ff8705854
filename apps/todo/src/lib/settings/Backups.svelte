<script lang="ts">
  import { importDoc, inspectBackup } from '@kith/svelte'
  import { getMe } from '../me.js'
  import { showList } from '../navigation.js'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'
  import BackupRow from './BackupRow.svelte'

  const me = getMe()
  const task = new Task()
  let picker: HTMLInputElement

  async function restore() {
    const [file] = picker.files!
    // Otherwise, choosing the same file again would do nothing.
    picker.value = ''
    const bytes = new Uint8Array(await file.arrayBuffer())
    if (inspectBackup(bytes).kind !== 'collection') throw new Error('This is not a backup of a to-do list.')
    await showList(importDoc(bytes))
  }
</script>

<section class="card stack">
  <h2>Backups</h2>
  <p class="muted">
    A backup is one list, with its history and photos. Anyone who has the file can read it. Restoring one adds
    what this device lacks. It does not undo later changes.
  </p>
  <ul class="entries">
    <BackupRow {task} />
    {#each me.otherLists as url (url)}<BackupRow {url} {task} />{/each}
  </ul>
  <Problem text={task.error} />
  <div><button class="button" onclick={() => picker.click()}>Restore a backup</button></div>
  <input type="file" hidden bind:this={picker} onchange={() => task.run(restore)} />
</section>
