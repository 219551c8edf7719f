namespace DcOpt;

/// <summary>A method that takes its directions from a model, and checks each by a line search.</summary>
internal abstract class ModelSteps(IObjective objective, ProxPart simple, int size) : Method(size)
{
    // The iterations without progress that amount to a stall.
    private const int StallIterations = 30;

    // The relative length of the prox-gradient step that measures the residual.
    private const double ResidualStep = 1e-5;

    private double smoothValue;

    public override int Patience => StallIterations;

    protected ProxPart Simple => simple;

    protected LineSearch Search { get; } = new(objective, simple, size);

    protected double[] GradientAtX { get; } = new double[size];

    /// <summary>The optimality residual at X in each entry.</summary>
    protected double[] Residuals { get; } = new double[size];

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        smoothValue = objective.Gradient(X, GradientAtX);
        Measure();
    }

    public sealed override Progress Step()
    {
        if (!double.IsFinite(Value + Residual))
            return Progress.NonFinite;
        return Residual == 0 ? Progress.Settled : Descend();
    }

    /// <summary>One step from a finite point that is not stationary.</summary>
    protected abstract Progress Descend();

    protected bool TrySearch(ReadOnlySpan<double> direction, Limits? range = null) =>
        Search.Search(X, smoothValue, GradientAtX, direction, range ?? simple.Box, mayExtend: simple.IsSeparable);

    /// <summary>Moves to the point that the search found.</summary>
    protected Progress Advance()
    {
        Search.Point.CopyTo(X, 0);
        Search.Gradient.CopyTo(GradientAtX, 0);
        smoothValue = Search.Value;
        Measure();
        return Report(Residual);
    }

    private void Measure()
    {
        simple.Residual(X, GradientAtX, simple.ShortStep(X, Vec.MaxAbs(GradientAtX), ResidualStep), Residuals);
        Value = smoothValue + simple.Value(X);
        Residual = Vec.MaxAbs(Residuals);
    }
}
