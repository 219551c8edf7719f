using static DcOpt.ConicSettings;

namespace DcOpt;

/// <summary>A primal-dual point of a <see cref="ConeProgram"/>, and its predictor and corrector steps.</summary>
internal sealed class ConicPoint
{
    private readonly ConeProgram program;
    private readonly LinearOperator matrix, scaledMatrix;
    private readonly double[] scaledValues, shift, mu, etas;

    // By row. The steps of the slacks and of the multipliers are held in the scaled space, where both start from λ.
    private readonly double[] s, w, lambda, primalResidual, slackStep, dualStep;

    // By variable.
    private readonly double[] dualResidual, step;

    public ConicPoint(ConeProgram program)
    {
        this.program = program;
        int rows = program.Sides.Length, columns = program.Cost.Length;
        scaledValues = [.. program.Values];
        matrix = LinearOperator.Csr(program.Values, program.Columns, program.Starts, rows, columns);
        scaledMatrix = LinearOperator.Csr(scaledValues, program.Columns, program.Starts, rows, columns);
        (shift, mu, etas) = (new double[columns], Vec.Filled(rows, 1), new double[program.Cones.Length]);
        (U, dualResidual, step) = (new double[columns], new double[columns], new double[columns]);
        (Z, s, w, lambda) = (new double[rows], new double[rows], new double[rows], new double[rows]);
        (primalResidual, slackStep, dualStep) = (new double[rows], new double[rows], new double[rows]);
        Solver.SetMatrices(program.Hessian, scaledMatrix);
    }

    public SparseKktSolver Solver { get; } = new() { IsQuasiDefinite = true };

    public double[] U { get; }

    /// <summary>The multipliers.</summary>
    public double[] Z { get; }

    /// <summary>The largest of the relative residuals and the relative gap.</summary>
    public double Error { get; private set; }

    /// <summary>Whether the multipliers show that no point meets the rows, by Farkas' lemma.</summary>
    public bool ProvesInfeasibility { get; private set; }

    private double Mu => Vec.Dot(s, Z) / etas.Length;

    /// <summary>The least-squares point, moved well inside the cones.</summary>
    public bool TryStart()
    {
        program.Values.CopyTo(scaledValues, 0);
        Vec.Scale(-1, program.Cost, U);
        program.Sides.CopyTo(Z, 0);
        if (!TryFactor(FirstRegularisation))
            return false;
        Solver.Solve(U, Z);
        Vec.Scale(-1, Z, s);
        s.AsSpan(0, program.Equations).Clear();
        MoveInside(s);
        MoveInside(Z);
        Evaluate();
        return true;
    }

    /// <param name="onlyCentres">
    /// Whether to keep the gap. Off the central path, slacks and multipliers are out of line by its square root.
    /// </param>
    public bool TryStep(bool onlyCentres)
    {
        ScaleRows();
        for (double weight = Regularisation; ; weight *= RegularisationGrowth)
        {
            if (!TryFactor(weight))
                return false;
            Array.Clear(slackStep);
            Solve();
            if (Solver.RelativeResidual < SoundResidual || weight >= MostRegularisation)
                break;
        }

        double centring = onlyCentres ? Mu : Math.Pow(1 - Length(1), 3) * Mu;
        if (onlyCentres)
            Array.Clear(slackStep);
        foreach (Range cone in program.Cones)
            Cone.Correction(lambda.AsSpan(cone), centring, slackStep.AsSpan(cone), dualStep.AsSpan(cone));
        Solve();
        double length = Length(ToBoundary);
        ScaleEach(slackStep, inverse: false);
        ScaleEach(dualStep, inverse: true);
        Vec.AddScaled(length, step, U);
        Vec.AddScaled(length, slackStep, s);
        Vec.AddScaled(length, dualStep, Z);
        Evaluate();
        return double.IsFinite(Error);
    }

    private void MoveInside(double[] v)
    {
        double least = 0;
        foreach (Range cone in program.Cones)
            least = Math.Min(least, Cone.Margin(v.AsSpan(cone)));
        foreach (Range cone in program.Cones)
            v[cone.Start] += 1 - FirstMargin * least;
    }

    private void Evaluate()
    {
        matrix.Multiply(U, primalResidual);
        double primalSize = Math.Clamp(Vec.MaxAbs(U), 1, MostLength * Math.Max(Vec.MaxAbs(program.Sides), 1));
        Vec.AddScaled(1, s, primalResidual);
        Vec.AddScaled(-1, program.Sides, primalResidual);
        program.Hessian.Multiply(U, step);
        double valueSize = 1 + Math.Abs(Vec.Dot(step, U)) + Math.Abs(Vec.Dot(program.Cost, U));
        double dualSize = Math.Max(Math.Max(Vec.MaxAbs(step), Vec.MaxAbs(Z)), 1);
        matrix.MultiplyTransposed(Z, dualResidual);
        double radius = ProvenRadius * Math.Max(Vec.MaxAbs(program.Sides), 1);
        ProvesInfeasibility = -Vec.Dot(program.Sides, Z) > radius * Vec.SumAbs(dualResidual);
        Vec.AddScaled(1, step, dualResidual);
        Vec.AddScaled(1, program.Cost, dualResidual);
        double residual = Math.Max(Vec.MaxAbs(primalResidual) / primalSize, Vec.MaxAbs(dualResidual) / dualSize);
        Error = Math.Max(residual, Vec.Dot(s, Z) / valueSize);
    }

    /// <summary>Finds the scaling W, λ = Wz, and the rows W⁻¹G.</summary>
    private void ScaleRows()
    {
        program.Values.CopyTo(scaledValues, 0);
        for (int c = 0; c < etas.Length; c++)
        {
            Range cone = program.Cones[c];
            etas[c] = Cone.FindScaling(s.AsSpan(cone), Z.AsSpan(cone), w.AsSpan(cone));
            int first = program.Starts[cone.Start], width = program.Starts[cone.Start.Value + 1] - first;
            for (int k = 0; k < width; k++)
                Cone.Scale(w.AsSpan(cone), etas[c], inverse: true, scaledValues.AsSpan(first + k), width);
        }

        Z.AsSpan(program.Equations).CopyTo(lambda.AsSpan(program.Equations));
        ScaleEach(lambda, inverse: false);
    }

    private void ScaleEach(double[] v, bool inverse)
    {
        for (int c = 0; c < etas.Length; c++)
            Cone.Scale(w.AsSpan(program.Cones[c]), etas[c], inverse, v.AsSpan(program.Cones[c]));
    }

    private bool TryFactor(double regularisation)
    {
        Array.Fill(shift, regularisation);
        mu.AsSpan(0, program.Equations).Fill(regularisation);
        Solver.SetMatrices(program.Hessian, scaledMatrix);
        return Solver.Factor(shift, mu);
    }

    /// <summary>Finds the steps that add up to the correction, which the slacks' step holds on entry, less λ.</summary>
    private void Solve()
    {
        Vec.AddScaled(-1, lambda, slackStep);
        Vec.Scale(-1, dualResidual, step);
        Vec.Scale(-1, primalResidual, dualStep);
        ScaleEach(dualStep, inverse: true);
        Vec.AddScaled(-1, slackStep, dualStep);
        Solver.Solve(step, dualStep);
        Vec.AddScaled(-1, dualStep, slackStep);
        slackStep.AsSpan(0, program.Equations).Clear();
    }

    /// <summary>This share of the way to the boundary, or the whole step.</summary>
    private double Length(double share)
    {
        double closeness = share;
        foreach (Range cone in program.Cones)
        {
            closeness = Math.Max(closeness, Cone.Closeness(lambda.AsSpan(cone), slackStep.AsSpan(cone)));
            closeness = Math.Max(closeness, Cone.Closeness(lambda.AsSpan(cone), dualStep.AsSpan(cone)));
        }

        return share / closeness;
    }
}
