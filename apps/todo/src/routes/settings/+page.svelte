<script lang="ts">
  import NameField from '$lib/people/NameField.svelte'
  import Backups from '$lib/settings/Backups.svelte'
  import RecoveryPhrase from '$lib/settings/RecoveryPhrase.svelte'
  import UsePhrase from '$lib/settings/UsePhrase.svelte'
</script>

<svelte:head><title>Settings · Kith To-do</title></svelte:head>

<h1>Settings</h1>
<div class="stack">
  <section class="card stack">
    <h2>You</h2>
    <NameField />
  </section>
  <RecoveryPhrase />
  <UsePhrase />
  <Backups />
</div>

<style>
  h1 {
    margin-bottom: 1.25rem;
  }
</style>
