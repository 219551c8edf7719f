namespace DcOpt;

/// <summary>A method whose steps are taken by another one, which may change along the way.</summary>
internal abstract class Delegating(int size) : Method(size)
{
    public override ReadOnlySpan<double> Multipliers => Active.Multipliers;

    public override ReadOnlySpan<double> SubtractedSlope => Active.SubtractedSlope;

    public override ReadOnlySpan<double> SubtractedMultipliers => Active.SubtractedMultipliers;

    public override GradientSamples? Samples => Active.Samples;

    public override bool EndsOnlyWhenSettled => Active.EndsOnlyWhenSettled;

    public override int FirstCheckpoint => Active.FirstCheckpoint;

    public override int Patience => Active.Patience;

    public override string? Stage => Name ?? Active.Stage;

    public override bool IsSlowedByStiffness => Active.IsSlowedByStiffness;

    /// <summary>The method that takes the steps now.</summary>
    protected abstract Method Active { get; }

    public override ReadOnlySpan<double> Aggregate(out double error) => Active.Aggregate(out error);

    public override bool TrySensitivity(Span<double> sensitivity) => Active.TrySensitivity(sensitivity);

    public override void WarmStart(ReadOnlySpan<double> multipliers) => Active.WarmStart(multipliers);

    public override bool TryEscape(Span<double> better) => Active.TryEscape(better);

    public override bool TryRecover() => Active.TryRecover();

    public override T? As<T>()
        where T : class => Active.As<T>();

    public override void Tighten(in Certificate certificate)
    {
        Active.Tighten(certificate);
        Target = Active.Target;
    }

    /// <summary>One step of the active method, toward this method's target.</summary>
    protected Progress StepActive()
    {
        Active.Target = Target;
        Progress progress = Active.Step();
        Target = Active.Target;
        return progress;
    }
}
