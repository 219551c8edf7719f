namespace DcOpt;

/// <summary>
/// A convex loss whose rows are elsewhere, so that each call of its functions is a round of communication.
/// <see cref="LossShare"/> is the other end.
/// </summary>
/// <param name="rows">The number of rows, a measure of the work.</param>
/// <param name="columns">The number of variables.</param>
/// <param name="isQuadratic">Whether the Hessian is constant.</param>
/// <param name="gradientAt">The value and the gradient.</param>
/// <param name="hessianAt">A block of the Hessian.</param>
/// <param name="curvaturesAt">The diagonal of the Hessian.</param>
internal sealed class RemoteLoss(
    long rows,
    int columns,
    bool isQuadratic,
    ValueAndGradient gradientAt,
    HessianBlock hessianAt,
    VectorFunction curvaturesAt) : Term, IRemoteLoss, ITwiceDifferentiable
{
    // Up to this order a whole Hessian is cheaper to send than the gradients that it saves.
    private const int MaxWholeHessian = 500;

    // A cap on the estimate of the work, so that sums of such estimates cannot overflow.
    private const double MaxWork = 1e15;

    private LastEvaluation last = null!;
    private double[] unused = [];
    private WorkingColumns? everything;

    public override Shape Domain { get; } = new(Require.AtLeast(columns, 1));

    public bool IsWide => rows < columns;

    public WorkingColumns Selected { get; private set; } = null!;

    bool IDataLoss.IsQuadratic => isQuadratic;

    double IDataLoss.Gradient(ReadOnlySpan<double> x, Span<double> gradient) => Gradient(x, gradient);

    internal override bool IsQuadratic => isQuadratic;

    internal override Traits Traits =>
        Traits.Smooth | Traits.Convex | Traits.CallsBack | Traits.Remote | Traits.TrustedGradient
        | (columns <= MaxWholeHessian ? Traits.Hessian : Traits.None);

    internal override long Work => (long)Math.Min(2.0 * Math.Max(rows, 1) * columns, MaxWork);

    public SquareMatrix SelectedHessian(ReadOnlySpan<double> x) => HessianOn(Selected, x);

    // The gradient comes along, since asking for it later would be another round.
    internal override double Value(ReadOnlySpan<double> x) => Gradient(x, unused);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient) =>
        last.IsAt(x) ? last.Recall(gradient) : last.Keep(x, gradientAt(x, gradient), gradient);

    public void AddHessian(ReadOnlySpan<double> x, double weight, HessianSink hessian)
    {
        if (everything is null)
        {
            everything = NoColumns();
            everything.Append([.. Enumerable.Range(0, Size)]);
        }

        hessian.AddBlock(HessianOn(everything, x), weight);
    }

    private protected override void Prepare(Binding binding)
    {
        last = new(Size);
        unused = new double[Size];
        Selected = NoColumns();
        everything = null;
    }

    private WorkingColumns NoColumns() =>
        new(new RemoteColumns(Size, hessianAt), Size, norms => curvaturesAt(new double[Size], norms));

    private SquareMatrix HessianOn(WorkingColumns set, ReadOnlySpan<double> x)
    {
        x.CopyTo(((RemoteColumns)set.Columns).Point);
        return set.Gram([], isQuadratic);
    }
}
