namespace DcOpt;

/// <summary>A parabola for the φ of each cell, about a point.</summary>
internal sealed class CellModel(int cells)
{
    public double[] Slopes { get; } = new double[cells];

    /// <summary>The convex part of the curvature; infinite for a cell that is held where it is.</summary>
    public double[] Stiffness { get; } = new double[cells];

    /// <summary>The concave part, which a step may leave out.</summary>
    public double[] Concavity { get; } = new double[cells];

    public void Set(int cell, double slope, double stiffness, double concavity) =>
        (Slopes[cell], Stiffness[cell], Concavity[cell]) = (slope, stiffness, concavity);

    public void Hold(int cell) => Set(cell, 0, double.PositiveInfinity, 0);

    public bool IsHeld(int cell) => double.IsPositiveInfinity(Stiffness[cell]);
}
