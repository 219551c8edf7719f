namespace DcOpt;

/// <summary>
/// Σ wᵢ ℓ(aᵢᵀx, yᵢ): a convex loss on each entry of Ax. A subclass gives ℓ and its two derivatives; a quadratic one has
/// ℓ'' = 1. With a matrix of targets, x is a matrix with as many columns.
/// </summary>
public abstract class RowLoss : Term, IRowLoss, ITwiceDifferentiable, IHessianDiagonal, ILipschitzGradient
{
    // Rows evaluated at a time; their losses are kept on the stack.
    private const int Chunk = 256;

    private readonly double[]? weights;
    private double[] slopes = [];
    private LastEvaluation last = null!;
    private WorkingColumns? selected;

    private protected RowLoss(LinearOperator A, Values targets, string name, Values? weights)
    {
        ArgumentNullException.ThrowIfNull(targets, name);
        Matrix = LinearOperator.Checked(A, nameof(A)).ForTargets(targets.Shape, name, stacksProducts: true);
        int sides = Matrix.Rows / A.Rows;
        Targets = Stacked(targets.Finite(name).Expand(A.Rows), sides);
        Domain = Matrix.Domain;
        if (weights is not null)
            this.weights = Stacked(OnEveryRow(weights.NonNegative(nameof(weights)), A), sides);
    }

    /// <inheritdoc/>
    public override Shape Domain { get; }

    internal LinearOperator Matrix { get; }

    /// <summary>Ax, for the x last evaluated.</summary>
    internal double[] Predictions { get; private set; } = [];

    /// <summary>The weight of each row; empty if all are 1.</summary>
    internal ReadOnlySpan<double> Weights => weights;

    /// <summary>The largest ℓ''; infinite if there is none.</summary>
    internal virtual double LargestCurvature => 1;

    internal override Traits Traits =>
        Traits.Smooth | Traits.Convex | (Matrix.HasColumns ? Traits.Hessian : Traits.CallsBack);

    internal override long Work => 2 * Matrix.StoredEntries;

    private protected double[] Targets { get; }

    /// <inheritdoc/>
    public override string ToString() => $"{Name}(A: {Matrix})";

    bool IDataLoss.IsWide => Matrix.Rows < Matrix.Columns;

    bool IDataLoss.IsQuadratic => IsQuadratic;

    LinearOperator IRowLoss.Matrix => Matrix;

    double[] IRowLoss.Predictions => Predictions;

    ReadOnlySpan<double> IRowLoss.Weights => Weights;

    double IRowLoss.LargestCurvature => LargestCurvature;

    WorkingColumns? IRowLoss.Selected => selected;

    WorkingColumns IRowLoss.SelectColumns() => SelectColumns();

    double IRowLoss.MeanWeight() => MeanWeight();

    void IRowLoss.Curvatures(ReadOnlySpan<double> z, Span<double> result) => Curvatures(z, result);

    double IDataLoss.Gradient(ReadOnlySpan<double> x, Span<double> gradient) => Gradient(x, gradient);

    double IRowFunction.Evaluate(int first, ReadOnlySpan<double> z, Span<double> slopes) => Evaluate(first, z, slopes);

    /// <summary>wᵢ ℓ''(zᵢ) for every row.</summary>
    internal virtual void Curvatures(ReadOnlySpan<double> z, Span<double> result)
    {
        for (int i = 0; i < z.Length; i++)
            result[i] = Curvature(z[i], Targets[i]) * (weights?[i] ?? 1);
    }

    internal override double Value(ReadOnlySpan<double> x)
    {
        if (last.IsAt(x))
            return last.Value;
        last.Forget();
        Matrix.Multiply(x, Predictions);
        return Evaluate(0, Predictions, slopes);
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        if (last.IsAt(x))
            return last.Recall(gradient);
        double value = Matrix.Gradient(x, this, Predictions, slopes, gradient);
        return last.Keep(x, value, gradient);
    }

    bool IRowLoss.IsKnownAt(ReadOnlySpan<double> x) => last.IsAt(x);

    void IRowLoss.EvaluateFrom(ReadOnlySpan<double> x, ReadOnlySpan<double> predictions)
    {
        predictions.CopyTo(Predictions);
        double value = Evaluate(0, Predictions, slopes);
        last.Forget();
        Matrix.MultiplyTransposed(slopes, last.Gradient);
        last.Keep(x, value, last.Gradient);
    }

    void IRowLoss.Remember(
        ReadOnlySpan<double> x, ReadOnlySpan<double> predictions, double value, ReadOnlySpan<double> gradient)
    {
        predictions.CopyTo(Predictions);
        last.Keep(x, value, gradient);
    }

    void ITwiceDifferentiable.AddHessian(ReadOnlySpan<double> x, double weight, HessianSink hessian)
    {
        if (!IsQuadratic)
        {
            Value(x);
            Curvatures(Predictions, slopes);
        }

        hessian.AddGram(Matrix, isConstant: true, IsQuadratic ? weights : slopes, weight);
    }

    bool IHessianDiagonal.TryAddDiagonal(ReadOnlySpan<double> x, double weight, Span<double> diagonal)
    {
        if (!Matrix.HasColumns || !IsQuadratic)
            return false;
        Vec.AddScaled(weight * MeanWeight(), SelectColumns().SquaredNorms, diagonal);
        return true;
    }

    double ILipschitzGradient.Lipschitz(double accuracy)
    {
        if (double.IsInfinity(LargestCurvature))
            return double.PositiveInfinity;
        double largestWeight = weights is null ? 1 : Vec.MaxAbs(weights);
        return LargestCurvature * largestWeight * Lanczos.SquaredNorm(Matrix, accuracy);
    }

    internal override void ListInputs(CallerInputs inputs) => inputs.Matrices.Add((Matrix, "A"));

    /// <summary>The weights that a span gives: none if it is empty.</summary>
    private protected static Values? Given(ReadOnlySpan<double> weights) => weights.IsEmpty ? null : new(weights);

    /// <summary>For a loss that has no meaning for complex numbers.</summary>
    private protected static LinearOperator Real(LinearOperator A, string loss)
    {
        Require.That(A?.RangeWidth != 2, $"{loss} needs a real A, but A is complex.");
        return A!;
    }

    /// <summary>Writes ℓ and ℓ' for each entry.</summary>
    private protected abstract void Losses(
        ReadOnlySpan<double> z, ReadOnlySpan<double> y, Span<double> losses, Span<double> slopes);

    /// <summary>ℓ'' for one entry.</summary>
    private protected abstract double Curvature(double z, double y);

    private protected override void Prepare(Binding binding)
    {
        Predictions = new double[Matrix.Rows];
        slopes = new double[Matrix.Rows];
        last = new LastEvaluation(Size);
        selected = null;
    }

    /// <summary>One right-hand side after the other, as the products of the matrix come.</summary>
    private double[] Stacked(double[] byRows, int sides)
    {
        if (sides == 1)
            return byRows;
        var stacked = new double[byRows.Length];
        Columnwise.Split(byRows, sides, Matrix.RangeWidth, stacked);
        return stacked;
    }

    /// <summary>
    /// A weight is given for each row of A or for each target, and counts for both parts of a complex one.
    /// </summary>
    private double[] OnEveryRow(Values given, LinearOperator A)
    {
        int count = given.Span.Length;
        if (given.IsScalar || (count == A.Rows && A.RangeWidth == 1 && A == Matrix))
            return given.Expand(Matrix.Rows);
        bool isForEachTarget = count == Matrix.Rows / A.RangeWidth && given.Shape!.Extents[^1] == Matrix.Rows / A.Rows;
        if (!isForEachTarget)
            Require.Length(count, A.Rows / A.RangeWidth, nameof(weights), "the number of rows of A is");
        return [.. Enumerable.Range(0, Matrix.Rows).Select(row => given[row / (Matrix.Rows / count)])];
    }

    /// <summary>The loss and its slopes at z, the entries of Ax from row <paramref name="first"/> on.</summary>
    private double Evaluate(int first, ReadOnlySpan<double> z, Span<double> slopes)
    {
        Span<double> losses = stackalloc double[Math.Min(Chunk, z.Length)];
        double sum = 0;
        for (int start = 0; start < z.Length; start += Chunk)
        {
            int count = Math.Min(Chunk, z.Length - start);
            Span<double> chunk = slopes.Slice(start, count);
            Losses(z.Slice(start, count), Targets.AsSpan(first + start, count), losses[..count], chunk);
            if (weights is null)
            {
                sum += Vec.Sum(losses[..count]);
                continue;
            }

            sum += Vec.Dot(losses[..count], weights.AsSpan(first + start));
            Vec.Multiply(chunk, weights.AsSpan(first + start, count), chunk);
        }

        return sum;
    }

    private WorkingColumns SelectColumns() => selected ??= new(Matrix, RelativeWeights());

    private double MeanWeight() => weights is null ? 1 : Vec.Sum(weights) / weights.Length;

    /// <summary>
    /// The weights over their mean, so that a weight acts like a repeated row; empty if all are 1, or 0.
    /// </summary>
    private double[] RelativeWeights()
    {
        double mean = MeanWeight();
        return weights is not null && mean > 0 ? [.. weights.Select(weight => weight / mean)] : [];
    }
}
