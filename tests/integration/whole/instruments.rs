//! The instruments behind `sign_in::cost`, `sign_in::rush` and the benchmark: a blind one would pass anything.

use harness::dynamodb::{Call, Contention, Sequence, Units};
use homerealm::local::TABLE;
use serde_json::{Value, json};
use support::World;
use support::checks::{column, rows};
use tokio::sync::oneshot;
use tokio::task::yield_now;

fn call(operation: &str, request: Value) -> Call {
    Call { function: "test".into(), operation: operation.into(), request, response: Value::Null }
}

fn key(name: &str) -> Value {
    json!({"pk": {"S": name}, "sk": {"S": name}})
}

fn transaction(put: &str, checked: &str) -> Call {
    let actions = json!([{"Put": {"Item": key(put)}}, {"ConditionCheck": {"Key": key(checked)}}]);
    call("TransactWriteItems", json!({"TransactItems": actions}))
}

#[tokio::test]
async fn a_transaction_keeps_writers_off_its_items_until_it_is_answered() {
    let (contention, first) = (Contention::default(), transaction("a", "shared"));
    let send = async |call: Call| contention.pass(&call, async {}).await;
    let while_in_flight = async {
        let cancelled = send(transaction("b", "shared")).await.unwrap_err();
        assert!(cancelled["__type"].as_str().unwrap().ends_with("#TransactionCanceledException"));
        assert_eq!(column(rows(&cancelled["CancellationReasons"]), "Code"), ["None", "TransactionConflict"]);
        for write in [call("PutItem", json!({"Item": key("shared")})), call("UpdateItem", json!({"Key": key("a")}))] {
            let refused = send(write).await.unwrap_err();
            assert!(refused["__type"].as_str().unwrap().ends_with("#TransactionConflictException"));
        }
        send(call("GetItem", json!({"Key": key("a")}))).await.unwrap();
        send(transaction("b", "c")).await.unwrap();
    };
    contention.pass(&first, while_in_flight).await.unwrap();
    assert_eq!(contention.take_conflicts(), 3);

    let lone = call("PutItem", json!({"Item": key("a")}));
    contention.pass(&lone, send(transaction("a", "shared"))).await.unwrap().unwrap();
    assert_eq!(contention.take_conflicts(), 0);
}

#[tokio::test]
async fn calls_in_flight_together_are_one_round_trip_and_a_slow_one_hides_no_chain() {
    let sequence = Sequence::default();
    let trip = || sequence.count(yield_now());
    trip().await;
    tokio::join!(trip(), trip(), trip());
    assert_eq!(sequence.take(), 2);

    let (done, slow) = oneshot::channel();
    let chain = async {
        for _ in 0..3 {
            trip().await;
        }
        done.send(()).unwrap();
    };
    tokio::join!(sequence.count(slow), chain).0.unwrap();
    assert_eq!(sequence.take(), 3);
}

#[tokio::test]
async fn units_follow_the_size_and_double_in_a_transaction() {
    let (_world, proxy) = World::behind_proxy().await;
    let units = async |operation, request| {
        let mut call = call(operation, request);
        Units::ask_for(&mut call);
        call.response = proxy.bypass(operation, call.request.clone()).await;
        let Units { read, write, .. } = Units::of([&call]);
        (read, write)
    };
    let mut put = json!({"TableName": TABLE, "Item": key("a")});
    put["Item"]["data"] = json!({"S": "x".repeat(4500)});
    assert_eq!(units("PutItem", put.clone()).await, (0.0, 5.0));
    assert_eq!(units("TransactWriteItems", json!({"TransactItems": [{"Put": put}]})).await, (0.0, 10.0));
    let get = json!({"TableName": TABLE, "Key": key("a"), "ConsistentRead": true});
    assert_eq!(units("GetItem", get).await, (2.0, 0.0));
}
