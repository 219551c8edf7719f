using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>The unknowns that remain of a KKT system once the others are eliminated.</summary>
internal enum CondensedSide
{
    /// <summary>The rows if there is no H and they are no more than the variables; otherwise the variables.</summary>
    Smaller,

    /// <summary>The matrix is H + diag(shift) + Jᵀ diag(mu)⁻¹ J.</summary>
    Variables,

    /// <summary>The matrix is diag(mu) + J diag(shift)⁻¹ Jᵀ. There must be a J and no H.</summary>
    Rows,
}

/// <summary>
/// Eliminates a diagonal block of a KKT system. On either side that leaves the condensed matrix
/// H + diag(d) + Bᵀ diag(weights) B, with B = J or Jᵀ, which is positive definite just when the inertia is right.
/// </summary>
internal abstract class CondensedKktSolver(CondensedSide side) : IKktSolver, ISymmetricOperator
{
    private double[] diagonal = [], weights = [];
    private double[] keptWork = [], eliminatedWork = [], zeros = [];
    private bool hasDiagonal, isWeighted;

    // Whether what was last computed from B and the weights still holds.
    private bool isGramCurrent;

    protected ISymmetricMatrix? Hessian { get; private set; }

    protected LinearOperator? Jacobian { get; private set; }

    /// <summary>Whether the unknowns that are kept are those of the rows, so that B = Jᵀ.</summary>
    protected bool KeepsRows { get; private set; }

    /// <summary>The order of the condensed matrix.</summary>
    protected int Kept { get; private set; }

    /// <summary>The number of rows of B.</summary>
    protected int Eliminated { get; private set; }

    /// <summary>d; empty stands for zeros.</summary>
    protected ReadOnlySpan<double> Diagonal => diagonal.AsSpan(0, hasDiagonal ? Kept : 0);

    /// <summary>The weights of the rows of B; empty stands for ones.</summary>
    protected ReadOnlySpan<double> Weights => weights.AsSpan(0, isWeighted ? Eliminated : 0);

    public void SetMatrices(ISymmetricMatrix? hessian, LinearOperator? jacobian = null)
    {
        int variables = hessian?.Size ?? jacobian?.Columns ?? throw new ArgumentNullException(nameof(hessian));
        int rows = jacobian?.Rows ?? 0;
        Require.That(jacobian is null || jacobian.Columns == variables, "J must have a column for each row of H.");
        Require.That(hessian is null || side != CondensedSide.Rows, "H cannot be eliminated.");
        Hessian = hessian;
        Jacobian = jacobian;
        KeepsRows = side == CondensedSide.Smaller ? hessian is null && rows <= variables : side == CondensedSide.Rows;
        (Kept, Eliminated) = KeepsRows ? (rows, variables) : (variables, rows);
        isGramCurrent = false;
        Vec.Grow(ref diagonal, Kept);
        Vec.Grow(ref keptWork, Kept);
        Vec.Grow(ref weights, Eliminated);
        Vec.Grow(ref eliminatedWork, Eliminated);
    }

    public bool Factor(ReadOnlySpan<double> shift = default, ReadOnlySpan<double> mu = default)
    {
        ReadOnlySpan<double> keptDiagonal = KeepsRows ? mu : shift;
        hasDiagonal = !keptDiagonal.IsEmpty;
        if (hasDiagonal)
            keptDiagonal[..Kept].CopyTo(diagonal);
        SetWeights((KeepsRows ? shift : mu)[..Eliminated]);
        if (Jacobian is not null && !isGramCurrent)
            PrepareGram(Jacobian);
        isGramCurrent = true;
        return FactorCondensed();
    }

    public bool Solve(Span<double> a, Span<double> b = default)
    {
        // With u the kept unknowns and v the eliminated ones, and r and s their parts of the right side:
        // (condensed matrix) u = sign·r + Bᵀ W s, and then v = sign·W (Bu − s).
        double sign = KeepsRows ? -1 : 1;
        Span<double> kept = KeepsRows ? b : a;
        Span<double> eliminated = KeepsRows ? a : b;
        Span<double> image = eliminatedWork.AsSpan(0, Eliminated);
        Span<double> product = keptWork.AsSpan(0, Kept);
        if (kept.IsEmpty)
            kept = Zeros();
        kept = kept[..Kept];
        Vec.Scale(sign, kept);
        if (eliminated.IsEmpty || Eliminated == 0)
            return SolveCondensed(kept);

        eliminated = eliminated[..Eliminated];
        eliminated.CopyTo(image);
        Weigh(image);
        MultiplyByBTransposed(image, product);
        Vec.AddScaled(1, product, kept);
        bool isDefinite = SolveCondensed(kept);

        MultiplyByB(kept, image);
        Vec.Subtract(image, eliminated, eliminated);
        Weigh(eliminated);
        Vec.Scale(sign, eliminated);
        return isDefinite;
    }

    /// <summary>The product with the condensed matrix of the last <see cref="Factor"/>.</summary>
    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        if (Jacobian is null)
            Hessian!.Multiply(v, result);
        else
            MultiplyWithRows(v, result);
        if (hasDiagonal)
            TensorPrimitives.MultiplyAdd(v, Diagonal, result, result);
    }

    /// <summary>Computes what is needed of Bᵀ diag(weights) B. Called only when J or the weights are new.</summary>
    protected abstract void PrepareGram(LinearOperator jacobian);

    protected abstract bool FactorCondensed();

    /// <summary>Overwrites the right side with the solution; false if the matrix has proved indefinite.</summary>
    protected abstract bool SolveCondensed(Span<double> rightSide);

    private void SetWeights(ReadOnlySpan<double> eliminatedDiagonal)
    {
        for (int i = 0; i < Eliminated; i++)
        {
            double weight = 1 / eliminatedDiagonal[i];
            isGramCurrent &= weight == weights[i];
            weights[i] = weight;
        }

        isWeighted = eliminatedDiagonal.ContainsAnyExcept(1.0);
    }

    private void MultiplyWithRows(ReadOnlySpan<double> v, Span<double> result)
    {
        Span<double> image = eliminatedWork.AsSpan(0, Eliminated);
        MultiplyByB(v, image);
        Weigh(image);
        MultiplyByBTransposed(image, result);
        if (Hessian is null)
            return;
        Span<double> product = keptWork.AsSpan(0, Kept);
        Hessian.Multiply(v, product);
        Vec.AddScaled(1, product, result);
    }

    private void Weigh(Span<double> values)
    {
        if (isWeighted)
            Vec.Multiply(values, Weights, values);
    }

    private void MultiplyByB(ReadOnlySpan<double> v, Span<double> result)
    {
        if (KeepsRows)
            Jacobian!.MultiplyTransposed(v, result);
        else
            Jacobian!.Multiply(v, result);
    }

    private void MultiplyByBTransposed(ReadOnlySpan<double> v, Span<double> result)
    {
        if (KeepsRows)
            Jacobian!.Multiply(v, result);
        else
            Jacobian!.MultiplyTransposed(v, result);
    }

    /// <summary>Stands in for a part of the right side that the caller left empty.</summary>
    private Span<double> Zeros()
    {
        Vec.Grow(ref zeros, Kept);
        zeros.AsSpan().Clear();
        return zeros;
    }
}
