using static DcOpt.BarrierSettings;

namespace DcOpt;

// What the factor leaves out: the weight δ on the multipliers, and the remainder of the Hessian.
internal sealed partial class NewtonStep : ISymmetricOperator
{
    private readonly ConjugateGradients krylov = new();
    private readonly double[] ones = Vec.Filled(nlp.Rows, 1);
    private readonly double[] correction = new double[nlp.Lower.Length], conjugate = new double[nlp.Lower.Length];
    private readonly double[] residual = new double[nlp.Size], product = new double[nlp.Size];
    private readonly double[] storedProduct = new double[nlp.Size];

    /// <summary>(S + δ)⁻¹S, where S is the Schur complement of the rows.</summary>
    void ISymmetricOperator.Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        CorrectForDelta(v);
        Vec.Subtract(v, correction.AsSpan(nlp.Size), result);
    }

    /// <summary>Sets the correction to what δ withholds from a solution with these multipliers.</summary>
    private void CorrectForDelta(ReadOnlySpan<double> duals)
    {
        correction.AsSpan(0, nlp.Size).Clear();
        Vec.Scale(-delta, duals, correction.AsSpan(nlp.Size));
        Solve(correction);
    }

    /// <summary>
    /// Refines the solution toward δ = 0. If that changes much of it, δ hides the small singular values of the rows,
    /// and is lowered. Rows that depend on each other change the multipliers alone.
    /// </summary>
    private bool IsHeldBackByDelta()
    {
        int n = nlp.Size;
        if (Yield > 0 || delta * Vec.MaxAbs(solution.AsSpan(n)) <= Weights.RowRounding)
            return false;
        CorrectForDelta(solution.AsSpan(n));
        bool IsLarge(Range part) =>
            Vec.MaxAbs(correction.AsSpan(part)) > Weights.HeldBack * Vec.MaxAbs(solution.AsSpan(part));
        bool isHeldBack = IsLarge(..n) && IsLarge(n..);
        double lowered = delta / Weights.Factor;
        if (isHeldBack && lowered >= Math.Max(leastDelta, Weights.LeastDelta))
        {
            delta = lowered;
            return true;
        }

        if (isHeldBack)
        {
            // Rounding allows no smaller δ, so conjugate gradients find the few modes that it hides.
            Span<double> duals = conjugate.AsSpan(n);
            solution.AsSpan(n).CopyTo(duals);
            if (krylov.Solve(this, ones, duals, Weights.KrylovReduction, Weights.MaxStepsForDelta))
                CorrectForDelta(duals);
            else
                CorrectForDelta(solution.AsSpan(n));
        }

        Vec.AddScaled(1, correction, solution);
        return false;
    }

    private bool TryAddRemainder()
    {
        int n = nlp.Size;
        double energy = StoredEnergy(), goal = 0, last = 1;
        MultiplyRemainder(solution);
        Vec.Scale(-1, product, residual);
        conjugate.AsSpan().Clear();
        storedProduct.AsSpan().Clear();
        for (int step = 0; step < Weights.MaxKrylovSteps && !SolveScope.ShouldStop(); step++)
        {
            correction.AsSpan().Clear();
            residual.CopyTo(correction, 0);
            Solve(correction);
            double squaredNorm = Vec.Dot(residual, correction.AsSpan(0, n));
            if (squaredNorm <= (step == 0 ? Weights.KrylovReduction * energy : goal))
                break;
            goal = step == 0 ? Weights.KrylovReduction * Math.Min(energy, squaredNorm) : goal;

            // The stored matrix times a preconditioned residual is that residual, so its products need no computing.
            Vec.Step(correction, squaredNorm / last * Math.Sign(step), conjugate, conjugate);
            Vec.Step(residual, squaredNorm / last * Math.Sign(step), storedProduct, storedProduct);
            MultiplyRemainder(conjugate);
            Vec.AddScaled(1, storedProduct, product);
            double curvature = Vec.Dot(conjugate.AsSpan(0, n), product);
            if (!(curvature > 0))
                return false;
            Vec.AddScaled(squaredNorm / curvature, conjugate, solution);
            Vec.AddScaled(-squaredNorm / curvature, product, residual);
            last = squaredNorm;
        }

        return true;
    }

    private void MultiplyRemainder(double[] vector)
    {
        for (int j = 0; j < nlp.Size; j++)
            vector[j] = model.IsHeld(j) ? 0 : vector[j];
        nlp.Hessian.MultiplyRemainder(vector.AsSpan(0, nlp.Size), keepsConcavity, product);
        for (int j = 0; j < nlp.Size; j++)
            product[j] = model.IsHeld(j) ? 0 : product[j];
    }

    /// <summary>The stored model's curvature along the solution.</summary>
    private double StoredEnergy()
    {
        nlp.Hessian.Stored.Multiply(solution, product);
        double energy = Vec.Dot(solution.AsSpan(0, nlp.Size), product);
        for (int cell = 0; cell < solution.Length; cell++)
            energy += diagonal[cell] * solution[cell] * solution[cell];
        return Math.Abs(energy);
    }
}
