namespace DcOpt;

/// <summary>
/// A quadratic model with Hessian scale·Aᵀ diag(weights) A + diag(shift), kept as columns where the Gram matrix
/// would be larger than they are. Newton steps use conjugate gradients.
/// </summary>
internal sealed class ColumnModel(int rows) : QuadraticModel, ISymmetricOperator
{
    private readonly ConjugateGradients iterative = new();
    private readonly double[] moved = new double[rows], image = new double[rows], proposed = new double[rows];
    private ColumnSet columns = null!;
    private Face face = null!;
    private double[] weights = [], preconditioner = [];
    private int solves;

    /// <summary>
    /// Empty weights stand for ones. If they are those behind the set's own norms, <paramref name="meanWeight"/> is
    /// their mean, and the columns need not be read; otherwise it is NaN.
    /// </summary>
    public void Load(WorkingColumns set, double scale, double[] rowWeights, double meanWeight, ReadOnlySpan<double> shift)
    {
        (columns, weights) = (set.Columns, rowWeights);
        Load(set.Count, scale, shift);
        Vec.Grow(ref preconditioner, Size);
        for (int k = 0; k < Size; k++)
            Diagonal[k] = Math.Max(scale * (double.IsNaN(meanWeight) ? columns.SquaredNorm(k, weights) : meanWeight * set.SquaredNorm(k)) + shift[k], 1e-100);
    }

    public override void SetSlopes(ReadOnlySpan<double> gradient)
    {
        base.SetSlopes(gradient);
        moved.AsSpan().Clear();
        solves = 0;
    }

    public override int NewtonCost(int free) => 16;

    public override double Slope(int k) => Slopes[k] + columns.Dot(k, moved);

    public override void Move(int k, double distance)
    {
        columns.AddTo(k, Scale * distance, weights, moved);
        Slopes[k] += Shift[k] * distance;
    }

    public override double Curvature(int first, ReadOnlySpan<double> v)
    {
        double sum = 0;
        for (int a = 0; a < v.Length; a++)
            columns.AddTo(first + a, Scale * v[a], weights, image);
        for (int a = 0; a < v.Length; a++)
            sum += v[a] * (columns.Dot(first + a, image) + Shift[first + a] * v[a]);
        for (int a = 0; a < v.Length; a++)
            columns.Erase(first + a, image);
        return sum;
    }

    public override double Propose(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        double sum = 0;
        for (int a = 0; a < coordinates.Length; a++)
        {
            columns.AddTo(coordinates[a], v[a], [], image);
            sum += Shift[coordinates[a]] * v[a] * v[a];
        }

        Vec.Scale(Scale, image, proposed);
        if (weights.Length > 0)
            Vec.Multiply(proposed, weights, proposed);
        sum += Vec.Dot(image, proposed);
        image.AsSpan().Clear();
        return sum;
    }

    // Early faces are about to change, so the effort grows as the solves go on.
    public override bool Solve(Face face, Span<double> b)
    {
        this.face = face;
        for (int a = 0; a < face.Count; a++)
            preconditioner[a] = Diagonal[face.Coordinates[a]] + Math.Max(face.Bends[a], 0);
        return iterative.Solve(this, preconditioner, b, 1e-3, 15 + 5 * solves++);
    }

    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        ReadOnlySpan<int> free = face.Coordinates;
        for (int a = 0; a < free.Length; a++)
            columns.AddTo(free[a], Scale * v[a], [], image);
        if (weights.Length > 0)
            Vec.Multiply(image, weights, image);
        for (int a = 0; a < free.Length; a++)
            result[a] = columns.Dot(free[a], image) + (Shift[free[a]] + 1e-12 * Diagonal[free[a]]) * v[a];
        face.AddProduct(v, result);
        image.AsSpan().Clear();
    }

    protected override void AddProposedProduct() => Vec.AddScaled(1, proposed, moved);
}
