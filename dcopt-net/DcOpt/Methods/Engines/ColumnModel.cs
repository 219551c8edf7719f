namespace DcOpt;

/// <summary>
/// A quadratic model with Hessian scale·Aᵀ diag(weights) A + diag(shift), kept as columns where the Gram matrix
/// would be larger than they are. Newton steps use conjugate gradients.
/// </summary>
internal sealed class ColumnModel(int rows) : QuadraticModel, ISymmetricOperator
{
    private readonly ConjugateGradients iterative = new();
    private readonly double[] moved = new double[rows], image = new double[rows];
    private ColumnSet columns = null!;
    private Face face = null!;
    private double[] weights = [], slopes = [], shift = [], preconditioner = [];
    private double scale;
    private int solves;

    /// <summary>Empty weights stand for ones.</summary>
    public void Load(ColumnSet set, double factor, double[] rowWeights, ReadOnlySpan<double> diagonalShift)
    {
        (columns, scale, weights) = (set, factor, rowWeights);
        Resize(set.Count);
        Vec.Grow(ref slopes, Size);
        Vec.Grow(ref shift, Size);
        Vec.Grow(ref preconditioner, Size);
        diagonalShift[..Size].CopyTo(shift);
        for (int k = 0; k < Size; k++)
            Diagonal[k] = Math.Max(scale * set.SquaredNorm(k, weights) + shift[k], 1e-100);
    }

    public void SetSlopes(ReadOnlySpan<double> gradient)
    {
        gradient[..Size].CopyTo(slopes);
        moved.AsSpan().Clear();
        solves = 0;
    }

    public override int NewtonCost(int free) => 16;

    public override double Slope(int k) => slopes[k] + columns.Dot(k, moved);

    public override void Move(int k, double distance)
    {
        columns.AddTo(k, scale * distance, weights, moved);
        slopes[k] += shift[k] * distance;
    }

    public override double Curvature(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        double sum = 0;
        for (int a = 0; a < coordinates.Length; a++)
            columns.AddTo(coordinates[a], scale * v[a], weights, image);
        for (int a = 0; a < coordinates.Length; a++)
            sum += v[a] * (columns.Dot(coordinates[a], image) + shift[coordinates[a]] * v[a]);
        foreach (int k in coordinates)
            columns.Erase(k, image);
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
            columns.AddTo(free[a], scale * v[a], [], image);
        if (weights.Length > 0)
            Vec.Multiply(image, weights, image);
        for (int a = 0; a < free.Length; a++)
            result[a] = columns.Dot(free[a], image) + (shift[free[a]] + 1e-12 * Diagonal[free[a]]) * v[a];
        face.AddProduct(v, result);
        image.AsSpan().Clear();
    }
}
