<!-- @component The people whose lists this device has put away. -->
<script lang="ts">
  import { notesOn } from '../device.svelte.js'
  import { switchBy } from '../devices/switching.svelte.js'
  import { getMe } from '../me.js'
  import Avatar from '../people/Avatar.svelte'
  import { nameIn, standInName } from '../people/stand-in.js'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'

  const me = getMe()
  const task = new Task()
  const others = $derived(me.identity.others.filter(({ did }) => !notesOn(did).isUnused))
  const switchTo = (did: string) => task.run(() => switchBy(me, () => me.identity.switchTo(did)))
</script>

{#if others.length > 0}
  <section class="card stack">
    <h2>Also on this device</h2>
    <p class="muted">Their lists are put away here. Switching deletes nothing.</p>
    <ul class="entries others">
      {#each others as { did, profile } (did)}
        {@const name = nameIn(profile) || standInName(did)}
        <li>
          <Avatar {did} {name} />
          <span class="grow clip"><bdi>{name}</bdi></span>
          <button
            class="button"
            aria-label="Switch to {name}"
            disabled={task.busy}
            onclick={() => switchTo(did)}>Switch</button
          >
        </li>
      {/each}
    </ul>
    <Problem text={task.error} />
  </section>
{/if}
