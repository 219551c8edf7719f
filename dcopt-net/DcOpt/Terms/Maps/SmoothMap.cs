namespace DcOpt;

/// <summary>A differentiable map of the caller's own.</summary>
/// <param name="shape">The shape of the value.</param>
/// <param name="fun">The map.</param>
/// <param name="jac">The Jacobian, row after row. With neither this nor vjp, finite differences are used.</param>
/// <param name="vjp">Products with the transposed Jacobian, for maps too large for a dense one.</param>
public sealed class SmoothMap(Shape shape, VectorFunction fun, VectorFunction? jac = null, AdjointFunction? vjp = null)
    : DenseJacobianMap
{
    // The length of a central difference, relative to the size of x.
    private const double RelativeStep = 1e-6;

    // Keeps the step finite along a zero direction.
    private const double LeastDirection = 1e-100;

    private const int WatchSeed = 34;

    private readonly VectorFunction fun = fun ?? throw new ArgumentNullException(nameof(fun));
    private MatrixFunction? sparseJac;
    private WeightedHessian? hess;
    private FiniteDifferences differences = null!;
    private KinkWatch watch = null!;
    private GivenHessian? givenHessian;
    private SparseCopy? sparseCopy;
    private LinearOperator? sparse;
    private LinearOperator? matrixFree;
    private Limits? bounds;
    private double[] point = [], moved = [], behind = [], weights = [];

    internal override string Name => "Map";

    internal override Shape Range { get; } = shape ?? throw new ArgumentNullException(nameof(shape));

    internal override bool CallsBack => true;

    internal override bool HasCurvature => hess is not null;

    /// <summary>A map whose Jacobian is sparse, and stays so. Its pattern may differ from point to point.</summary>
    /// <param name="shape">The shape of the value.</param>
    /// <param name="fun">The map.</param>
    /// <param name="jac">The Jacobian, with a row for each value.</param>
    public static SmoothMap WithSparseJacobian(Shape shape, VectorFunction fun, MatrixFunction jac) =>
        new(shape, fun) { sparseJac = jac ?? throw new ArgumentNullException(nameof(jac)) };

    /// <summary>The same map with its second derivatives. Wrong ones cost time, but do not change the answer.</summary>
    public SmoothMap WithHessian(WeightedHessian hess) => new(Range, fun, jac, vjp)
    {
        sparseJac = sparseJac,
        hess = hess ?? throw new ArgumentNullException(nameof(hess)),
    };

    internal override LinearOperator Jacobian(ReadOnlySpan<double> x)
    {
        if (sparseJac is not null)
            return SparseJacobian(x);
        x.CopyTo(point);
        return matrixFree ?? base.Jacobian(x);
    }

    internal override void AddCurvature(ReadOnlySpan<double> x, ReadOnlySpan<double> y, HessianSink hessian)
    {
        if (!y.ContainsAnyExcept(0.0))
            return;
        y.CopyTo(weights);
        givenHessian!.Add(x, givenHessian.IsWanted ? hess!(x, y) : null, 1, hessian);
    }

    internal override void ListInputs(CallerInputs inputs)
    {
        bool isGiven = jac is not null || vjp is not null || sparseJac is not null;
        inputs.HasGivenDerivative |= isGiven;
        inputs.HasDifferences |= !isGiven;
    }

    private protected override bool Evaluate(ReadOnlySpan<double> x, Span<double> result)
    {
        fun(x, result);
        return false;
    }

    private protected override void Differentiate(
        ReadOnlySpan<double> x, ReadOnlySpan<double> result, Span<double> rows)
    {
        if (!Vec.IsFinite(result))
            rows.Fill(double.NaN);
        else if (jac is null)
            differences.Jacobian(x, result, rows);
        else
            jac(x, rows);
        Watch(x, result, rows);
    }

    private protected override void Prepare(Binding binding)
    {
        base.Prepare(binding);
        bounds = binding.Bounds;
        point = new double[Shape.Size];
        moved = new double[Shape.Size];
        behind = new double[Range.Size];
        var uncounted = new Binding(Shape, bounds, binding.StartSize) { Original = binding };
        differences = new FiniteDifferences(fun, Range.Size, uncounted);
        watch = new(binding);
        matrixFree = jac is null && vjp is not null
            ? LinearOperator.FromProducts(Range.Size, Shape.Size, Forward, (y, result) => vjp(point, y, result))
            : null;
        sparse = null;
        sparseCopy = sparseJac is null ? null : new(Range.Size, Shape.Size);
        weights = new double[hess is null ? 0 : Range.Size];
        givenHessian = hess is null ? null : new((x, result) => Adjoint(x, weights, result), binding);
    }

    /// <summary>Shows the watch for kinks one random combination of the rows.</summary>
    private void Watch(ReadOnlySpan<double> x, ReadOnlySpan<double> result, ReadOnlySpan<double> rows)
    {
        var random = new SplitMix(WatchSeed);
        double value = 0;
        moved.AsSpan().Clear();
        for (int i = 0; i < result.Length; i++)
        {
            double weight = 1 + random.Next();
            value += weight * result[i];
            Vec.AddScaled(weight, rows.Slice(i * x.Length, x.Length), moved);
        }

        watch.Observe(x, value, moved);
    }

    private LinearOperator SparseJacobian(ReadOnlySpan<double> x)
    {
        if (sparse is not null && Vec.Identical(x, point))
            return sparse;
        sparse = null;
        LinearOperator? given = sparseJac!(x);
        if (given is not { IsExplicit: true } || given.Rows != Range.Size || given.Columns != Shape.Size)
            throw new ArgumentException($"jac must return a stored {Range.Size}x{Shape.Size} matrix, got {given}.");
        x.CopyTo(point);
        return sparse = sparseCopy!.Of(given);
    }

    /// <summary>Jv by a central difference. It guides steps and scaling only; certificates use the adjoint.</summary>
    private void Forward(ReadOnlySpan<double> v, Span<double> result)
    {
        double h = RelativeStep * Math.Max(Vec.MaxAbs(point), 1) / Math.Max(Vec.MaxAbs(v), LeastDirection);
        foreach (int side in (ReadOnlySpan<int>)[1, -1])
        {
            Vec.Step(point, side * h, v, moved);
            bounds?.Clip(moved, moved);
            fun(moved, side > 0 ? result : behind);
        }

        Vec.Subtract(result, behind, result);
        Vec.Scale(0.5 / h, result);
    }
}
