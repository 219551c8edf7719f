namespace DcOpt;

/// <summary>One method, and then another from its point and multipliers.</summary>
/// <param name="first">The method that begins.</param>
/// <param name="createSecond">Makes the other, at the point where it is first needed.</param>
/// <param name="rule">Says when.</param>
internal sealed class Relay(Method first, Func<double[], Method> createSecond, HandOver rule)
    : Delegating(first.X.Length)
{
    private Method? second;
    private bool hasHandedOver;

    protected override Method Active => hasHandedOver ? second! : first;

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        hasHandedOver = false;
        if (rule.BeginsWithFirst(x0))
        {
            first.Start(x0);
            Follow(first);
            if (!first.HasGivenUp)
                return;
        }

        StartSecond([]);
    }

    public override Progress Step()
    {
        Progress progress = StepActive();
        Follow(Active);
        if (hasHandedOver || !(first.HasGivenUp || rule.IsDue(progress, X)))
            return progress;
        StartSecond(first.Multipliers);
        return Progress.Moved;
    }

    private void StartSecond(ReadOnlySpan<double> multipliers)
    {
        second ??= createSecond(X);
        hasHandedOver = true;
        second.Start(X);
        if (!multipliers.IsEmpty)
            second.WarmStart(multipliers);
        Follow(second);
    }
}
