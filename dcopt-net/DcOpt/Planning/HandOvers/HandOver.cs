namespace DcOpt;

/// <summary>When a <see cref="Relay"/> passes to its second method. By itself: only when the first gives up.</summary>
internal class HandOver
{
    /// <summary>Called at each start. False if the second method takes it.</summary>
    public virtual bool BeginsWithFirst() => true;

    /// <summary>The same, for a rule that looks at the start.</summary>
    public virtual bool BeginsWithFirst(ReadOnlySpan<double> x0) => BeginsWithFirst();

    /// <summary>Called after each step of the first method.</summary>
    public virtual bool IsDue(Progress progress) => false;

    /// <summary>The same, for a rule that looks at the point reached.</summary>
    public virtual bool IsDue(Progress progress, ReadOnlySpan<double> x) => IsDue(progress);
}

/// <summary>Hands over once a method has run through its schedule, or can go no further.</summary>
internal sealed class AfterSchedule : HandOver
{
    public override bool IsDue(Progress progress) => progress is Progress.ScheduleEnded or Progress.Stalled;
}
