use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use uuid::Uuid;

use super::*;

const MB: u64 = 1 << 20;

fn budget(cached: u64) -> Arc<Budget> {
    Budget::new(100 * MB, cached * MB, Duration::from_secs(60))
}

fn cache(budget: &Arc<Budget>, number: u128, megabytes: u64) -> Allowance {
    let user = Allowance::new(budget);
    user.offer(Uuid::from_u128(number), Arc::new(number), megabytes * MB);
    user
}

fn has(budget: &Arc<Budget>, number: u128) -> bool {
    Allowance::new(budget)
        .find::<u128>(Uuid::from_u128(number))
        .is_some()
}

#[test]
fn loans_leave_half_of_the_budget_and_a_second_job_leaves_some_for_requests() {
    let budget = budget(0);
    let _job = budget.for_job(20 * MB, true).unwrap();
    let lent = budget.lend(30 * MB).unwrap();
    assert!(budget.lend(1).is_none());
    assert!(budget.for_job(50 * MB, false).is_none() && budget.for_job(50 * MB, true).is_some());
    drop(lent);
    assert_eq!(budget.usage().in_use, 20 * MB);
}

#[test]
fn the_least_recently_used_value_goes_unless_something_uses_it() {
    let budget = budget(20);
    let user = cache(&budget, 0, 10);
    drop([cache(&budget, 1, 10), cache(&budget, 2, 10)]);
    assert!(has(&budget, 1));
    // One that can never fit takes no other with it.
    drop(cache(&budget, 3, 10));
    drop(cache(&budget, 4, 30));
    assert_eq!(
        [2, 4, 1, 3, 0].map(|number| has(&budget, number)),
        [false, false, true, true, true]
    );

    assert!(budget.for_job(91 * MB, true).is_none() && has(&budget, 1) && has(&budget, 3));
    let _job = budget.for_job(80 * MB, true).unwrap();
    assert_eq!(
        [1, 3, 0].map(|number| has(&budget, number)),
        [false, true, true]
    );
    budget.forget(Uuid::from_u128(0));
    assert_eq!((has(&budget, 0), budget.usage().in_use), (false, 90 * MB));
    drop(user);
    assert_eq!(budget.usage().in_use, 80 * MB);
}

#[test]
fn a_value_that_another_holds_is_freed_after_that_one() {
    let budget = budget(100);
    let user = Allowance::new(&budget);
    let labels = Arc::new("labels");
    user.offer(Uuid::nil(), Arc::clone(&labels), 40 * MB);
    user.offer(Uuid::nil(), Arc::new([labels]), 40 * MB);
    drop(user);
    assert!(budget.for_job(100 * MB, true).is_some());
    assert_eq!(budget.usage().cached, 0);
}

#[tokio::test(start_paused = true)]
async fn requests_that_each_need_more_as_they_go_all_end_and_never_take_too_much() {
    let budget = budget(0);
    let (taken, most) = (&AtomicU64::new(0), &AtomicU64::new(0));
    let attempt = |allowance: Allowance| async move {
        let mut steps = 0;
        while steps < 3 && allowance.hold(20 * MB).await.is_ok() {
            steps += 1;
            most.fetch_max(taken.fetch_add(20, SeqCst) + 20, SeqCst);
            // Together they take far longer than any one would wait in a line that stood still.
            tokio::time::sleep(Duration::from_secs(10)).await;
        }
        taken.fetch_sub(20 * steps, SeqCst);
        steps
    };
    let all =
        futures_util::future::join_all((0..16).map(|_| Allowance::patiently(&budget, attempt)));
    assert_eq!(all.await, [Ok(3); 16]);
    assert_eq!((most.load(SeqCst), budget.usage().in_use), (100, 0));
}

#[tokio::test(start_paused = true)]
async fn a_request_gives_up_behind_a_job_and_at_once_if_it_can_never_fit() {
    let budget = budget(0);
    let _job = budget.for_job(100 * MB, true).unwrap();
    let request = Allowance::new(&budget);
    assert_eq!(request.hold(1000).await, Ok(()));
    assert_eq!(request.hold(10 * MB).await, Err(Shortage::ForNow));
    assert!(matches!(
        request.hold(101 * MB).await,
        Err(Shortage::Always { .. })
    ));
}

#[tokio::test(start_paused = true)]
async fn a_value_is_made_once_and_a_slow_one_holds_up_no_other() {
    let budget = budget(10);
    let made = &AtomicU64::new(0);
    let get = async |number: u128, seconds: u64| {
        let make = async {
            tokio::time::sleep(Duration::from_secs(seconds)).await;
            Ok::<_, ()>((Arc::new(made.fetch_add(1, SeqCst)), MB))
        };
        *Allowance::new(&budget)
            .share(Uuid::from_u128(number), make)
            .await
            .unwrap()
    };
    assert_eq!(tokio::join!(get(1, 9), get(1, 0), get(2, 1)), (1, 1, 0));
}
